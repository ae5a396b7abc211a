"""The arguments of `plot`."""

from typing import Any

from plankton_hpc.cli.arguments.common import folder_command


def add_commands(commands: Any) -> None:
    summary = "draw figures, and a page that holds them, into DIR/figures"
    add = folder_command(commands, "plot", summary).add_argument
    add("--movie", action="store_true", help="also animate the snapshots")
    add(
        "--measured",
        action="append",
        default=[],
        metavar="FOLDER",
        help="lay what `measure` wrote there over the run's curves; may be repeated",
    )
