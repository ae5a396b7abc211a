"""`plankton-hpc plot`."""

from argparse import Namespace
from pathlib import Path

from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import tell_notes
from plankton_hpc.figures.gallery import draw_all
from plankton_hpc.storage.folder import ResultsFolder


def main(arguments: Namespace) -> int:
    folder = ResultsFolder(Path(arguments.directory))
    notes: list[str] = []
    measured = [Path(name) for name in arguments.measured]
    for path in draw_all(folder, arguments.movie, notes.append, measured):
        print(path, flush=True)
    tell_notes(dict.fromkeys(notes))
    return exit_codes.DONE
