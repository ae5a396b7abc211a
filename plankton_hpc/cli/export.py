"""`plankton-hpc export`."""

from argparse import Namespace
from pathlib import Path

from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import tell_notes
from plankton_hpc.exports.choosing import export_all
from plankton_hpc.job.advice import at_most_a_screen
from plankton_hpc.storage.folder import ResultsFolder


def main(arguments: Namespace) -> int:
    folder, notes = ResultsFolder(Path(arguments.directory)), dict[str, None]()
    chosen = arguments.case, arguments.replica
    for path in export_all(folder, arguments.format, *chosen, notes.setdefault):
        print(path, flush=True)
    tell_notes(
        at_most_a_screen(list(notes)[::-1])
    )  # What is left out comes last, and matters most.
    return exit_codes.DONE
