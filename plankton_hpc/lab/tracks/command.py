"""`tracks`: from files of tracks to swimming parameters, a job and a figure."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from plankton_hpc.arguments import PathLike, path_of, paths_of
from plankton_hpc.errors import plain_errors
from plankton_hpc.lab.tracks.calibration import Calibration
from plankton_hpc.lab.tracks.estimate import estimate
from plankton_hpc.lab.tracks.figure import draw
from plankton_hpc.lab.tracks.job import job_text
from plankton_hpc.lab.tracks.reading import read_tracks
from plankton_hpc.lab.tracks.report import report
from plankton_hpc.lab.tracks.selection import Filters, described, swimmers_among
from plankton_hpc.storage.durable import numbered_names, replacing


def tracks(
    files: PathLike | Iterable[PathLike],
    *,
    pixel: str | None = None,
    fps: float | str | None = None,
    output: PathLike | None = None,
    pixel_z: str | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    dpi: float | str | None = None,
    min_duration: str | None = None,
    min_speed: str | None = None,
    max_speed: str | None = None,
) -> dict[str, Any]:
    """Estimate how cells swim, and write a job and a figure, as `plankton-hpc tracks` does.

    Returns what `--json` prints, in SI units. The arguments are that command's flags.
    """
    paths, folder = paths_of(files), None if output is None else path_of(output, "output")
    calibration = Calibration.read(pixel, pixel_z, fps, length_unit, time_unit, dpi)
    filters = Filters.read(min_duration, min_speed, max_speed)
    recording = read_tracks(paths, calibration, columns)
    swimmers, others = swimmers_among(recording.tracks, recording.frame, filters)
    left_out = [f"left out of the estimates: {described(others)}"] * any(others.values())
    recording = recording._replace(tracks=swimmers, others=others, notes=recording.notes + left_out)
    found = estimate(swimmers)
    result = report(recording, found)
    contents = {
        ".yaml": job_text(found, result).encode(),
        ".png": draw(found, recording.frame),
        ".json": f"{json.dumps(result, indent=2)}\n".encode(),
    }
    name = re.sub(r"[^\w-]+", "_", paths[0].stem)[:50].strip("_-") or "cells"
    with plain_errors():
        stem = _write(folder or Path(f"{name}-tracks"), name, contents)
    return result | {"job": f"{stem}.yaml", "figure": f"{stem}.png"}


def _write(folder: Path, name: str, contents: dict[str, bytes]) -> Path:
    """Under the first of `name`, `name-2`, ... that changes no file, which is returned."""

    def is_free(path: Path, content: bytes) -> bool:
        return not os.path.lexists(path) or (path.is_file() and path.read_bytes() == content)

    folder.mkdir(parents=True, exist_ok=True)
    stems = numbered_names(folder / name)
    stem = next(
        s for s in stems if all(is_free(s.with_suffix(end), contents[end]) for end in contents)
    )
    for suffix, content in contents.items():
        if not stem.with_suffix(suffix).exists():
            with replacing(stem.with_suffix(suffix)) as temporary:
                temporary.write_bytes(content)
    return stem
