"""The arguments of `run` and `submit`."""

import argparse
import re
from typing import Any

from plankton_hpc.cli.arguments.common import job_command, positive
from plankton_hpc.ensemble.stopping import parse_walltime
from plankton_hpc.errors import InputError


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or int(match[1]) >= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 0 to N - 1, like 0/4")
    return int(match[1]), int(match[2])


def _time(text: str) -> str:
    try:
        parse_walltime(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text.strip()


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """A command that has these is started on every rank, and must call `cli.run.main`."""
    add = parser.add_argument
    add("--threads", type=positive, metavar="N", help="the most threads a rank may use")
    add(
        "--ranks-per-member",
        type=positive,
        metavar="N",
        help="split each member over N ranks (default: large members take the spare ranks)",
    )
    add(
        "--walltime",
        type=_time,
        metavar="T",
        help="stop with checkpoints after T, as SLURM spells it",
    )
    add("--shard", type=_shard, default=(0, 1), metavar="I/N", help="run every N-th member, from I")
    add("--requeue", action="store_true", help="under SLURM, requeue after SIGUSR1 or --walltime")
    add("--no-mpi", action="store_true", help="work alone, whatever a launcher has set")


def _add_submit(commands: Any) -> None:
    add = job_command(
        commands, "submit", "submit a SLURM array, and a collect job after it"
    ).add_argument
    add("--time", type=_time, metavar="T", help="a task's time limit (default: from the estimate)")
    add("--partition", metavar="NAME", help="the partition")
    add("--account", metavar="NAME", help="the account to charge")
    add(
        "--cpus",
        "--cpus-per-task",
        type=positive,
        default=1,
        metavar="N",
        help="threads a rank (default 1)",
    )
    add(
        "--ranks-per-member",
        type=positive,
        default=1,
        metavar="N",
        help="split each member over N ranks, on as many nodes as it takes (default 1)",
    )
    add("--mem", metavar="SIZE", help="a rank's memory, like 2G (default: from the estimate)")
    add(
        "--max-tasks",
        type=positive,
        default=1000,
        metavar="N",
        help="pack members into this many tasks (default 1000)",
    )
    add(
        "--sbatch",
        action="append",
        default=[],
        metavar="OPTION",
        help="another option, like --sbatch=--qos=long; may be repeated",
    )
    add("--dry-run", action="store_true", help="show the scripts; write and submit nothing")


def add_commands(commands: Any) -> None:
    add_run_options(job_command(commands, "run", "run what is left of a job, then collect"))
    _add_submit(commands)
