"""Submitting a job as a SLURM array, and requeueing a task that runs out of time."""

import itertools
import math
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass

from plankton_hpc.ensemble.stopping import parse_walltime
from plankton_hpc.errors import InputError
from plankton_hpc.job import estimates
from plankton_hpc.job.members import Job
from plankton_hpc.storage.admission import Tenancy, check_job
from plankton_hpc.storage.durable import unused_name, write_text
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile, Stored

_LONGEST_WARNING_SECONDS = 120


@dataclass(frozen=True)
class Request:
    time: str | None
    partition: str | None
    account: str | None
    cpus: int
    memory: str | None
    max_tasks: int
    extra: list[str]


class Submission:
    """Shards depend on the whole job, not on what is left, so an index keeps its meaning."""

    def __init__(self, job: Job, request: Request) -> None:
        job.require_numerics()
        self._job, self._request = job, request
        self._folder = ResultsFolder(job.directory.absolute())
        check_job(self._folder, job)
        _check_extra(request.extra)
        self.shards = min(len(job.members), request.max_tasks)
        self.indices = [index for index in range(self.shards) if self._has_work(index)]

    def _has_work(self, index: int) -> bool:
        files = (MemberFile(self._folder, member) for member in self._job.shard(index, self.shards))
        return any(file.inspect(thoroughly=True) is not Stored.FINISHED for file in files)

    def array_script(self) -> str:
        request, time = self._request, self._request.time or self._estimated_minutes()
        warning = int(min(_LONGEST_WARNING_SECONDS, parse_walltime(time) / 4))
        options = {
            "array": _ranges(self.indices),
            "time": time,
            "cpus-per-task": str(request.cpus),
            "signal": f"B:USR1@{max(warning, 1)}",
            "requeue": "",
        }
        root = shlex.quote(str(self._folder.root))
        shard = f'"$SLURM_ARRAY_TASK_ID"/{self.shards}'
        command = f"run {root} --shard {shard} --threads {request.cpus} --requeue --no-mpi"
        return self._script(options, "%A_%a.log", request.extra, command)

    def collect_script(self) -> str:
        # Allow a second a member to read and check it, and a start on a slow file system.
        minutes = 10 + len(self._job.members) // 60
        extra = [
            option for option in self._request.extra if not re.match("--(array|signal)", option)
        ]
        command = f"collect {shlex.quote(str(self._folder.root))}"
        return self._script({"time": str(minutes)}, "collect_%j.log", extra, command)

    def submit(self) -> tuple[str, str, list[str]]:
        """Returns the ids of the array and of the collect job, and notes for the user."""
        tenancy = Tenancy(self._folder, self._job)
        try:
            notes = tenancy.begin()
            array = self._sbatch("array.sbatch", self.array_script())
        finally:
            tenancy.end()
        try:
            # Not afterok, which would leave it pending for ever after a failure.
            return (
                array,
                self._sbatch(
                    "collect.sbatch", self.collect_script(), f"--dependency=afterany:{array}"
                ),
                notes,
            )
        except InputError as error:
            raise InputError(
                f"array {array} is submitted, but not its collect job: {error}"
            ) from None

    def _sbatch(self, name: str, script: str, *options: str) -> str:
        path = unused_name(self._folder.root / "slurm" / name)
        write_text(path, script)
        try:
            return _call("sbatch", "--parsable", *options, str(path)).split(";")[0]
        except InputError:
            path.rename(unused_name(path.with_suffix(".refused")))  # It holds no place in a queue.
            raise

    def _script(self, own: dict[str, str], log: str, extra: list[str], command: str) -> str:
        request, logs = self._request, str(self._folder.root / "slurm")
        if "\\" in logs:
            raise InputError(f"{logs}: SLURM cannot log to a path with a backslash; use --output")
        options = {
            "job-name": self._folder.root.name,
            "partition": request.partition,
            "account": request.account,
            "mem": request.memory or self._estimated_memory(),
            "output": f"{logs.replace('%', '%%')}/{log}",
            "open-mode": "append",
            **own,
        }
        if any(option.startswith("--mem") for option in extra):
            del options["mem"]
        words = [
            f"--{name}" + (value and f"={_quoted(value)}")
            for name, value in options.items()
            if value is not None
        ]
        directives = [f"#SBATCH {word}" for word in [*words, *map(_quoted, extra)]]
        # `exec`, so that the warning signal reaches Python and not the shell.
        launch = f"exec {shlex.quote(sys.executable)} -m plankton_hpc {command}"
        return "\n".join(["#!/bin/bash", *directives, launch, ""])

    def _estimated_minutes(self) -> str:
        """Three times the estimate, but at most a day: a task that needs more requeues itself."""
        shards = (self._job.shard(index, self.shards) for index in self.indices)
        longest = max(sum(estimates.seconds(member.case) for member in shard) for shard in shards)
        return str(min(10 + math.ceil(3 * longest / 60), 24 * 60))

    def _estimated_memory(self) -> str:
        return f"{math.ceil(1.3 * max(map(estimates.memory_bytes, self._job.cases)) / 2**20)}M"


def _check_extra(options: list[str]) -> None:
    for option in options:
        if not re.fullmatch(r"--[\w-]+(=.*)?|-[A-Za-z]\S*", option):
            raise InputError(f"--sbatch {option}: write it as one word, like --sbatch=--qos=long")
        if re.match(r"--(time|cpus-per-task)=|-[tc]", option):
            raise InputError(f"--sbatch {option}: other settings follow it; use --time or --cpus")


def _quoted(text: str) -> str:
    """For an #SBATCH line, which sbatch splits by its own rules, with no shell."""
    if not text.isprintable():
        raise InputError(f"{text!r}: a batch script cannot hold a control character; remove it")
    if re.fullmatch(r"[\w%@:=+,./-]+", text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def _ranges(indices: list[int]) -> str:
    """0,1,2,5 as 0-2,5."""
    runs = itertools.groupby(enumerate(indices), key=lambda pair: pair[1] - pair[0])
    ends = [[index for _, index in run] for _, run in runs]
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in ends)


def _call(*command: str) -> str:
    try:
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise InputError(
            f"{command[0]} was not found; use a machine with SLURM, or --dry-run to see the script"
        ) from None
    if result.returncode:
        raise InputError(f"{command[0]} refused: {result.stderr.strip()}")
    return result.stdout.strip()


def requeue_this_task() -> str | None:
    """Returns the task's id, or None outside SLURM."""
    task = os.environ.get("SLURM_JOB_ID")
    if "SLURM_ARRAY_TASK_ID" in os.environ:
        # The last task's own id is also the whole array's, and would requeue its siblings.
        task = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    if task:
        _call("scontrol", "requeue", task)
    return task
