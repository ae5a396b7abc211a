"""The arguments of `measure`."""

from typing import Any

from plankton_hpc.cli.arguments.common import add_json, command


def add_commands(commands: Any) -> None:
    parser = command(commands, "measure", "measure the pattern in photographs or lists of points")
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="pictures, stacks or films, or tables of points")
    add("--output", required=True, metavar="DIR", help="the measured folder to write")
    add("--pixel", metavar="SIZE", help="like 1.3um; a plain number is in the model's units")
    add("--every", metavar="T", help="the time between frames, like 5s")
    add("--start", metavar="T", help="the time of the first frame, from the stirring (default 0)")
    add("--times", metavar="T,T,...", help="or the time of each frame")
    add("--crop", metavar="X,Y,W,H", help="the field of view, in pixels or the table's numbers")
    add("--mask", metavar="FILE|X,Y,R", help="measure only a picture's white part, or a circle")
    add("--dish", action="store_true", help="find a round dish, and measure only inside it")
    add(
        "--smoothing",
        metavar="SIZE",
        help="sigma in exp(-r^2 / (4 sigma^2)) (default: from the pattern)",
    )
    add("--threshold", metavar="X", help="rho / rho_bar at an aggregate's edge (default 1.25)")
    add = parser.add_argument_group("pictures").add_argument
    add("--cells", choices=("dark", "bright"), help="(default: from the pictures, if clear)")
    add("--contrast", metavar="X", help="the optical depth of evenly spread cells, or their share")
    add("--background", metavar="FILE|median", help="take out a blank frame, or the film's median")
    add("--channel", metavar="C", help="red, green, blue, or a stack's channel from 1")
    add("--lighting", metavar="N", help="degree of the polynomial taken for the lamp (default 4)")
    add = parser.add_argument_group("points").add_argument
    add("--columns", metavar="x=NAME,...", help="headings or numbers for x, y, z, frame or time")
    add("--r-max", metavar="SIZE", help="how far g(r) goes (default: from the pattern)")
    add("--bins", metavar="N", help="of g(r) (default: up to 100)")
    add_json(parser)
