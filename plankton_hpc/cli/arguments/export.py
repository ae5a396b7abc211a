"""The arguments of `export`."""

from typing import Any

from plankton_hpc.cli.arguments.common import folder_command


def add_commands(commands: Any) -> None:
    summary = "write results for other programs into DIR/export"
    add = folder_command(commands, "export", summary).add_argument
    add(
        "--format",
        required=True,
        type=str.lower,
        choices=("gsd", "vtk", "csv", "tiff"),
        help="gsd for particles, vtk or tiff for fields, csv for tracks",
    )
    add("--case", metavar="NAME", help="only this case")
    add("--replica", type=int, metavar="N", help="only this replica")
