"""Choosing and saving the figures that fit a results folder."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import matplotlib
from matplotlib.figure import Figure

from plankton_hpc.errors import InputError
from plankton_hpc.figures import curves, fields, particles, sweeps, theory
from plankton_hpc.figures.movies import movie_suffix, write_movie
from plankton_hpc.figures.style import LABELS, PALETTE, SETTINGS, spread_over
from plankton_hpc.figures.views import View
from plankton_hpc.results import summarise
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile
from plankton_hpc.storage.stability import read_stability

Item = TypeVar("Item")
Note = Callable[[str], None]
Named = Iterator[tuple[str, Figure]]

_MOST_CASES = 12  # in one figure, sweep plots aside


def draw_all(folder: ResultsFolder, movies: bool, note: Note) -> Iterator[Path]:
    """Save each figure and yield its path."""
    has_stability = folder.stability.is_file()
    has_run = folder.job_file.is_file() or not has_stability
    views, missing = _views(folder) if has_run else ([], [])
    if not views and not has_stability:
        raise InputError(f"{folder.root}: has no finished member to draw; run the job first")
    if missing:
        note(f"the figures lack {len(missing)} unfinished members: {', '.join(missing[:10])}")
    folder.figures.mkdir(exist_ok=True)
    with matplotlib.rc_context(SETTINGS):
        if has_stability:
            yield from _saved(_of_stability(folder, note), folder.figures, "")
        warning = f"incomplete: {len(missing)} members are missing" if missing else ""
        yield from _saved(_of_runs(views, note), folder.figures, warning)
        for view in _some(views, note) if movies else ():
            if len(view.times) < 10:
                note("few snapshots make a jerky movie; run with `output.snapshots: {every: 1}`")
            path = folder.figures / f"movie_{view.case.name}{movie_suffix()}"
            write_movie(view, path)
            yield path


def _saved(figures: Named, folder: Path, warning: str) -> Iterator[Path]:
    for name, figure in figures:
        if warning:
            figure.text(0.005, 0.005, warning, color=PALETTE[1])
        path = folder / f"{name}.png"
        figure.savefig(path)
        yield path


def _views(folder: ResultsFolder) -> tuple[list[View], list[str]]:
    job, views, missing = folder.stored_job(), [], list[str]()
    for case in job.cases:
        summary = summarise(folder, job, case)
        missing += summary.missing
        if summary.members:
            example = MemberFile(folder, summary.members[0])
            views.append(View(case, summary.groups, len(summary.members), example))
    return views, missing


def _some(items: list[Item], note: Note) -> list[Item]:
    if len(items) > _MOST_CASES:
        note(f"drawing {_MOST_CASES} of {len(items)} cases, evenly spaced; sweep plots show all")
    return [items[index] for index in spread_over(len(items), _MOST_CASES)]


def _of_runs(views: list[View], note: Note) -> Named:
    dimensions = sorted({view.case.model.dimension for view in views})
    for dimension in dimensions:
        suffix = f"_{dimension}d" if len(dimensions) > 1 else ""
        alike = [view for view in views if view.case.model.dimension == dimension]
        for name, figure in _of_one_dimension(_some(alike, note)):
            yield name + suffix, figure
        for key in alike[0].case.swept:
            yield f"sweep_{key}{suffix}", sweeps.against(alike, key)


def _of_one_dimension(views: list[View]) -> Named:
    for name in LABELS:
        yield name, fields.across_cases(views, name)
    yield "metrics", curves.metrics(views)
    yield "structure", curves.structure(views)
    yield "deposition", theory.deposition([view.case for view in views])
    if views[0].is_planar:
        yield "gradient", curves.gradient(views)
    else:
        yield "profiles", fields.profiles(views)
    if tracked := [view for view in views if "tracks" in view.means]:
        yield "tracks", particles.tracks(tracked)
    if stored := [view for view in views if view.is_planar and view.case.output.particles]:
        yield "particles", particles.positions(stored)
    for view in views:
        yield f"evolution_{view.case.name}", fields.evolution(view)


def _of_stability(folder: ResultsFolder, note: Note) -> Named:
    job, stored = read_stability(folder)
    cases = _some(list(job.cases), note)
    analyses = {case.name: stored[case.name] for case in cases}
    if not folder.job_file.is_file():
        yield "deposition", theory.deposition(cases)
    yield "dispersion", theory.dispersion(analyses)
    if maps := {name: groups["map"] for name, (_, groups) in analyses.items() if "map" in groups}:
        yield "stability_map", theory.stability_maps(maps)
