"""The arguments that several commands share."""

import argparse
from typing import Any


def positive(text: str, least: int = 1) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
    return int(text)


def command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
    )
    return parser


def job_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = command(commands, name, summary)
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


def folder_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser = command(commands, name, summary)
    parser.add_argument("directory", metavar="DIR", help="a results folder")
    return parser


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
