"""`plankton-hpc stability`."""

import math
from argparse import Namespace

from plankton_hpc.analysis.stability import analyse
from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import job_from, number_text, print_json, print_table, tell, tell_notes
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.stability import write_stability


def main(arguments: Namespace) -> int:
    job = job_from(arguments)
    folder = ResultsFolder(job.directory)
    analyses = [analyse(case) for case in job.cases]
    tell_notes([*job.notes, *write_stability(folder, job, analyses)])
    verdicts = [verdict for verdict, _ in analyses]
    if arguments.json:
        print_json([vars(verdict) | {"unbounded": math.isinf(verdict.k_u)} for verdict in verdicts])
    else:
        rows = [
            (
                verdict.case,
                number_text(verdict.k_u),
                number_text(verdict.growth_rate),
                "yes" if verdict.unstable else "no",
                "yes" if verdict.unstable_paper else "no",
            )
            for verdict in verdicts
        ]
        print_table(("case", "k_u", "growth_rate", "unstable", "unstable_paper"), rows)
    tell(f"saved as {folder.stability}, with CSV tables beside it")
    return exit_codes.DONE
