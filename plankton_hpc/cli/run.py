"""`plankton-hpc run`."""

import atexit
import gc
import signal
from argparse import Namespace
from typing import TYPE_CHECKING

from plankton_hpc.cli import exit_codes
from plankton_hpc.ensemble.launcher import detect_launch
from plankton_hpc.ensemble.stopping import SIGNALS, StopRequest, parse_walltime
from plankton_hpc.ensemble.team import Team
from plankton_hpc.errors import InputError

if TYPE_CHECKING:
    from plankton_hpc.ensemble.run import Report
    from plankton_hpc.job.members import Job


def main(arguments: Namespace) -> int:
    stop = StopRequest(parse_walltime(arguments.walltime or "0"))
    stop.listen()
    atexit.register(gc.freeze)  # Python's last search for garbage is slow, and every file is shut.
    try:
        return _run(arguments, stop)
    finally:
        # As Python exits it drops its handlers, and a late signal would change the exit code.
        for number in SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def _run(arguments: Namespace, stop: StopRequest) -> int:
    # These imports are slow, so they come after the signal handlers.
    from plankton_hpc.cli.common import job_from
    from plankton_hpc.ensemble.run import EnsembleRun

    team = Team() if arguments.no_mpi else Team.launched(detect_launch())
    with team.ending_together():
        job = team.from_root(lambda: job_from(arguments))
        report = EnsembleRun(job, team, stop, arguments.shard).run(arguments.threads)
        team.from_root(lambda: _sum_up(job, report, stop, arguments.requeue))
    if report.failed:
        return exit_codes.FAILED
    return exit_codes.STOPPED if report.unfinished else exit_codes.DONE


def _sum_up(job: "Job", report: "Report", stop: StopRequest, requeue: bool) -> None:
    from plankton_hpc.cli.common import tell

    if report.failed:
        names = ", ".join(list(report.failed)[:10]) + (", ..." if len(report.failed) > 10 else "")
        tell(f"{len(report.failed)} failed ({names}), so the ensemble is not complete")
    if report.unfinished:
        tell(
            f"stopped by {stop.reason} with {report.unfinished} unfinished; their progress is "
            "saved, so run the same command again"
        )
        if requeue and stop.is_time_limit:
            tell(_requeue(report))
    if report.collected:
        print(f"results: {job.directory}", flush=True)
    elif not report.failed and not report.unfinished:
        tell("these members are done; the summary waits for the rest of the folder's job")


def _requeue(report: "Report") -> str:
    from plankton_hpc.ensemble.slurm import requeue_this_task

    if not report.steps and not report.ran:
        return "not requeued: it made no progress, and would go round for ever; allow more time"
    try:
        task = requeue_this_task()
    except InputError as error:
        return f"not requeued: {error}"
    return f"requeued {task}" if task else "not requeued: this is not a SLURM job"
