"""What several commands share."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from plankton_hpc.job.loading import load
from plankton_hpc.job.members import Job


def job_from(arguments: Namespace) -> Job:
    return load(arguments.job, assignments=arguments.set, directory=arguments.output)


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def tell_notes(notes: Iterable[str]) -> None:
    for note in notes:
        tell(f"note: {note}")


def print_json(value: Any) -> None:
    print(json.dumps(_finite(value), indent=2))


def _finite(value: Any) -> Any:
    """JSON has no infinity; it becomes null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def number_text(value: float) -> str:
    return "unbounded" if math.isinf(value) else f"{value:.4f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        )
