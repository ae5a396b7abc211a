"""The command line. Imports nothing slow, so that `--help` is quick."""

import argparse
import re
from typing import Any

from plankton_hpc import __version__
from plankton_hpc.ensemble.stopping import parse_walltime
from plankton_hpc.errors import InputError


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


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


def _command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    return parser


def _job_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = _command(commands, name, summary)
    parser.add_argument("job", metavar="JOB", help="a job file, or a results folder")
    parser.add_argument("--output", metavar="DIR", help="the results folder, if not the job's own")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the job, like numerics.t_end=1; may be repeated",
    )
    return parser


def _folder_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = _command(commands, name, summary)
    parser.add_argument("directory", metavar="DIR", help="a results folder")
    return parser


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _add_run(commands: Any) -> None:
    add = _job_command(commands, "run", "run what is left of a job, then collect").add_argument
    add("--threads", type=_positive, metavar="N", help="the most threads a rank may use")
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
    add = _job_command(
        commands, "submit", "submit a SLURM array, and a collect job after it"
    ).add_argument
    add("--time", type=_time, metavar="T", help="a task's time limit (default: from the estimate)")
    add("--partition", metavar="NAME", help="the partition")
    add("--account", metavar="NAME", help="the account to charge")
    add(
        "--cpus",
        "--cpus-per-task",
        type=_positive,
        default=1,
        metavar="N",
        help="threads a task (default 1)",
    )
    add("--mem", metavar="SIZE", help="a task's memory, like 2G (default: from the estimate)")
    add(
        "--max-tasks",
        type=_positive,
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


def _add_verify(commands: Any) -> None:
    add = _command(commands, "verify", "run the scientific checks").add_argument
    add("--full", action="store_true", help="add the t = 300 ensembles and the delta sweep")
    add(
        "--results",
        default="results",
        metavar="DIR",
        help="where --full keeps and reuses them (default results)",
    )
    add(
        "--only",
        action="append",
        default=[],
        metavar="GROUP",
        help="run just this group of checks; may be repeated",
    )


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="plankton-hpc",
        description="Simulate run-and-tumble plankton that swim toward a chemical they secrete.",
        epilog="Exit codes: 0 done; 1 a member or check failed; 2 bad input or set-up; "
        "75 stopped early with checkpoints written, so run it again.",
    )
    parser.add_argument("--version", action="version", version=f"plankton-hpc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _command(commands, "new", "write a starter job").add_argument(
        "file", metavar="FILE", help="a new file"
    )
    _add_json(_job_command(commands, "check", "validate a job, and say what it will do and cost"))
    _add_run(commands)
    _add_submit(commands)
    _add_json(_folder_command(commands, "status", "say how far each member has got"))
    _folder_command(commands, "collect", "average over replicas into the summary")
    plot = _folder_command(commands, "plot", "draw figures into DIR/figures")
    plot.add_argument("--movie", action="store_true", help="also animate the snapshots")
    _add_json(_job_command(commands, "stability", "analyse the linear stability of each case"))
    _add_verify(commands)
    return parser
