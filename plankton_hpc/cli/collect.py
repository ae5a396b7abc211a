"""`plankton-hpc collect`."""

from argparse import Namespace
from pathlib import Path

from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import tell, tell_notes
from plankton_hpc.ensemble.collect import collect
from plankton_hpc.job.advice import at_most_a_screen
from plankton_hpc.storage.folder import ResultsFolder


def main(arguments: Namespace) -> int:
    folder = ResultsFolder(Path(arguments.directory))
    job = folder.stored_job()
    warnings: dict[str, None] = {}
    missing = collect(folder, job, thoroughly=True, warn=warnings.setdefault)
    tell_notes(at_most_a_screen(list(warnings)))
    print(folder.summary, folder.summary.with_suffix(".csv"), sep="\n")
    if not missing:
        return exit_codes.DONE
    tell(
        f"the summary is marked incomplete: {len(missing)} of {len(job.members)} members are "
        f"missing; run the job again to finish them\n  {', '.join(missing)}"
    )
    return exit_codes.FAILED
