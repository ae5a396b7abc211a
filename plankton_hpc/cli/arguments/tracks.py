"""The arguments of `tracks`."""

from typing import Any

from plankton_hpc.cli.arguments.common import add_json, command


def add_commands(commands: Any) -> None:
    parser = command(
        commands, "tracks", "estimate how cells swim from their tracks, and write a job"
    )
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table with a track, a time and a place in each row",
    )
    add(
        "--pixel",
        metavar="SIZE",
        help="the size of a pixel, like 1.3um, if positions are in pixels",
    )
    add("--pixel-z", metavar="SIZE", help="the same along z, if it differs")
    add("--fps", metavar="RATE", help="frames a second, if time is in frames")
    add(
        "--length-unit",
        metavar="UNIT",
        help="like um or px, if the file states none or a wrong one",
    )
    add("--time-unit", metavar="UNIT", help="like s or frames, likewise")
    add("--dpi", metavar="N", help="dots per inch that passed for a calibration; needs --pixel")
    add("--min-duration", metavar="T", help="leave out shorter tracks, like 2s")
    add("--min-speed", metavar="V", help="leave out slower tracks, like 5um/s")
    add("--max-speed", metavar="V", help="leave out faster ones")
    add(
        "--columns",
        metavar="ROLE=NAME,...",
        help="which columns are track, time, frame, x, y and z, by heading or number from 1",
    )
    add(
        "--output",
        metavar="DIR",
        help="where the job and the figure go (default <FILE's stem>-tracks)",
    )
    add_json(parser)
