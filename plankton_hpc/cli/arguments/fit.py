"""The arguments of `fit`."""

from typing import Any

from plankton_hpc.cli.arguments.common import add_json, job_command
from plankton_hpc.cli.arguments.running import add_run_options


def add_commands(commands: Any) -> None:
    parser = job_command(commands, "fit", "run what is left of a job's trials, then fit its keys")
    parser.add_argument(
        "--measured", metavar="PATH", help="a table or a measured folder, if not the job's own"
    )
    add_run_options(parser)
    add_json(parser)
