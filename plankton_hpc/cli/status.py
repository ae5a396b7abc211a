"""`plankton-hpc status`."""

from argparse import Namespace
from collections import Counter
from pathlib import Path

from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import print_json, print_table
from plankton_hpc.ensemble.status import status_of
from plankton_hpc.storage.folder import ResultsFolder


def main(arguments: Namespace) -> int:
    folder = ResultsFolder(Path(arguments.directory))
    statuses = [status_of(folder, member) for member in folder.stored_job().members]
    if arguments.json:
        print_json([vars(status) for status in statuses])
        return exit_codes.DONE
    rows = [
        (
            status.member,
            status.state,
            f"{status.progress:.0%}",
            f"{status.time:g}",
            status.reason or "",
        )
        for status in statuses
    ]
    print_table(("member", "state", "progress", "t", ""), rows)
    counts = Counter(status.state for status in statuses)
    print(", ".join(f"{count} {state}" for state, count in counts.items()))
    return exit_codes.DONE
