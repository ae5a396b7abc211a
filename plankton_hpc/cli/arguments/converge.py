"""The arguments of `converge`."""

import argparse
import functools
import math
from typing import Any

from plankton_hpc.cli.arguments.common import add_json, job_command, positive
from plankton_hpc.cli.arguments.running import add_run_options


def _share(text: str) -> float:
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = math.nan
    if not 0 < share < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1; write 0.05, or 5%")
    return share


def add_commands(commands: Any) -> None:
    parser = job_command(commands, "converge", "test whether a job's results follow its numerics")
    add = parser.add_argument
    add(
        "--replicas",
        type=functools.partial(positive, least=2),
        metavar="N",
        help="of each case (default: the job's, but at least 4)",
    )
    add(
        "--tolerance",
        type=_share,
        default=0.05,
        metavar="SHARE",
        help="the largest change that does not matter (default 5%%)",
    )
    add("--prepare", action="store_true", help="write the job for `submit`, and run nothing")
    add_run_options(parser)
    add_json(parser)
