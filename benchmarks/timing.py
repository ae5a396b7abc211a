"""Medians, the floor, and tables."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

Name = TypeVar("Name")


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(trials: Mapping[Name, Callable[[], Any]], rounds: int) -> dict[Name, Any]:
    """The median of what each trial returns. They take turns, so a busy spell hits all alike."""
    results = [{name: trial() for name, trial in trials.items()} for _ in range(rounds)]
    return {name: np.median([result[name] for result in results], axis=0) for name in trials}


def timed(work: Callable[[], Any], repeats: int = 1) -> Callable[[], float]:
    return lambda: float(np.median([seconds(work) for _ in range(repeats)]))


def floor_trial(n: int = 400) -> Callable[[], float]:
    """One real forward and inverse 2D FFT by `numpy.fft`, allocating nothing."""
    field = np.random.default_rng(0).random((n, n))
    spectrum = np.empty((n, n // 2 + 1), dtype=complex)

    def pair() -> None:
        np.fft.rfft(field, axis=1, out=spectrum)
        np.fft.fft(spectrum, axis=0, out=spectrum)
        np.fft.ifft(spectrum, axis=0, out=spectrum)
        np.fft.irfft(spectrum, n, axis=1, out=field)

    return timed(pair, repeats=31)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
