"""Choosing and saving the figures that fit a results folder."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import matplotlib
from matplotlib.figure import Figure

from plankton_hpc.analysis.stability import caveat
from plankton_hpc.errors import InputError
from plankton_hpc.figures import (
    curves,
    depth,
    fields,
    page,
    particles,
    projections,
    records,
    sweeps,
    theory,
)
from plankton_hpc.figures.kymographs import kymographs
from plankton_hpc.figures.measured import MeasuredOverlay, match_to_cases, overlay
from plankton_hpc.figures.movies import movie_suffix, write_movie
from plankton_hpc.figures.saving import merge_warnings, save
from plankton_hpc.figures.style import LABELS, SETTINGS, spread_over
from plankton_hpc.figures.text import literal
from plankton_hpc.figures.views import CaseView, by_field, by_species, having, units_of
from plankton_hpc.job.records import records as stored_records
from plankton_hpc.results import summarise
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.measured import read_measured
from plankton_hpc.storage.stability import StoredAnalysis, read_stability

Item = TypeVar("Item")
Note = Callable[[str], None]

_MOST_CASES = 12  # in one figure, sweep plots aside


class NamedFigure(NamedTuple):
    name: str
    figure: Figure
    warnings: Sequence[str] = ()


def draw_all(
    folder: ResultsFolder, movies: bool, note: Note, measured: Sequence[Path] = ()
) -> Iterator[Path]:
    """Save each figure, then the page, then the movies, and yield their paths."""
    has_stability = folder.stability.is_file()
    has_run = folder.job_file.is_file() or not has_stability
    views, missing = _views(folder) if has_run else ([], [])
    if not views and not has_stability:
        raise InputError(f"{folder.root}: has no finished member to draw; run the job first")
    overlays = match_to_cases([read_measured(path) for path in measured], views)
    if missing:
        note(f"the figures lack {len(missing)} unfinished members: {', '.join(missing[:10])}")
    incomplete = [f"incomplete: {len(missing)} members are missing"] if missing else []
    folder.figures.mkdir(exist_ok=True)
    saved: list[Path] = []
    try:
        with matplotlib.rc_context(SETTINGS):
            if has_stability:
                yield from _saved(_of_stability(folder, note), folder.figures, [], saved)
            yield from _saved(_of_runs(views, overlays, note), folder.figures, incomplete, saved)
            yield _page(folder, views, incomplete, saved)
            for view in _evenly_chosen(views, note) if movies else ():
                if view.resolved:
                    yield _movie(view, folder.figures, note)
                else:
                    note("a grid of one node has no picture, and so no movie")
    finally:
        projections.forget_pictures()


def _saved(
    figures: Iterator[NamedFigure], folder: Path, general: list[str], saved: list[Path]
) -> Iterator[Path]:
    for name, figure, warnings in figures:
        saved.append(_unused_path(folder, name, saved))
        save(figure, saved[-1], [*general, *warnings])
        yield saved[-1]


def _unused_path(folder: Path, name: str, saved: list[Path]) -> Path:
    """Numbered if need be: fields may be called E and e, and some file systems ignore case."""

    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    taken = {folded(path.stem) for path in saved}
    stems = [name, *(f"{name}-{number}" for number in range(2, len(saved) + 2))]
    return folder / f"{next(stem for stem in stems if folded(stem) not in taken)}.png"


def _page(
    folder: ResultsFolder, views: list[CaseView], general: list[str], saved: list[Path]
) -> Path:
    warnings, job = [*general, *_warnings(views)], None
    if folder.stability.is_file():
        job, analyses = read_stability(folder)
        warnings += _caveats(analyses)
    job = job if job and not folder.job_file.is_file() else folder.stored_job()
    path = folder.figures / page.NAME
    page.write_page(path, job.text, warnings, views, _with_own_figures(views), saved)
    return path


def _movie(view: CaseView, folder: Path, note: Note) -> Path:
    if len(view.times) < 10:
        note("few snapshots make a jerky movie; run with `output.snapshots: {every: 1}`")
    path = folder / f"movie_{view.case.name}{movie_suffix()}"
    write_movie(view, path)
    return path


def _views(folder: ResultsFolder) -> tuple[list[CaseView], list[str]]:
    job = folder.stored_job()
    summaries, units = [summarise(folder, job, case) for case in job.cases], units_of(job.cases)
    views = [
        CaseView(summary, units[summary.case.name]) for summary in summaries if summary.members
    ]
    return views, [name for summary in summaries for name in summary.missing]


def _evenly_chosen(items: list[Item], note: Note = lambda text: None) -> list[Item]:
    if len(items) > _MOST_CASES:
        note(f"drawing {_MOST_CASES} of {len(items)} cases, evenly spaced; sweep plots show all")
    return [items[index] for index in spread_over(len(items), _MOST_CASES)]


def _with_own_figures(views: list[CaseView]) -> list[CaseView]:
    """The cases that get figures of their own. Of a sampled design, only the first does."""
    return views[:1] if sweeps.is_sampled_design(views) else _evenly_chosen(views)


def _warnings(views: list[CaseView]) -> list[str]:
    return merge_warnings((view.case.name, view.summary.warnings) for view in views)


def _of_runs(
    views: list[CaseView], overlays: list[MeasuredOverlay], note: Note
) -> Iterator[NamedFigure]:
    dimensions = sorted({view.box.dimension for view in views})
    for alike in _comparable(views):
        suffix = f"_{alike[0].box.dimension}d" if len(dimensions) > 1 else ""
        is_equations, shown = alike[0].case.is_equations, _evenly_chosen(alike, note)
        for name, figure in (_of_several_equations if is_equations else _of_several)(shown):
            yield NamedFigure(name + suffix, figure, _warnings(shown))
        if seen := [each for each in overlays if each.like in alike]:
            yield NamedFigure(f"measured{suffix}", overlay(shown, seen), _warnings(shown))
        for name, figure in _of_sweeps(alike):
            yield NamedFigure(name + suffix, figure, _warnings(alike))
        for view in _with_own_figures(alike):
            for name, figure in (_of_one_in_equations if is_equations else _of_one)(view):
                yield NamedFigure(f"{name}_{view.case.name}{suffix}", figure, view.summary.warnings)


def _comparable(views: list[CaseView]) -> list[list[CaseView]]:
    """The sets of cases that can share axes. Those in the paper's form come first."""
    sets: list[list[CaseView]] = []
    meanings: list[dict[object, object]] = []
    for view in sorted(views, key=lambda view: (view.case.is_equations, view.box.dimension)):
        own = _meanings(view)
        for alike, shared in zip(sets, meanings, strict=True):
            if all(shared.get(name, meaning) == meaning for name, meaning in own.items()):
                alike.append(view)
                shared |= own
                break
        else:
            sets.append([view])
            meanings.append(own)
    return sets


def _meanings(view: CaseView) -> dict[object, object]:
    """What two cases must agree on, wherever both have it."""
    case = view.case
    found: dict[object, object] = {"form": (case.is_equations, view.box.dimension)}
    if case.is_equations:
        found["axes"] = [axis.name for axis in view.resolved], case.equations.has_units
        found |= {("field", name): kind for name, kind in view.fields.items()}
        found |= {("record", name): dimension for name, dimension in stored_records(case)}
    return found


def _of_sweeps(views: list[CaseView]) -> Iterator[tuple[str, Figure]]:
    for key in views[0].case.swept:
        if sweeps.measures(views):
            yield f"sweep_{key}", sweeps.against(views, key)
        for species, own in by_species(views).items():
            yield f"sweep_{key}_{species}", sweeps.against(own, key)


def _of_several_equations(views: list[CaseView]) -> Iterator[tuple[str, Figure]]:
    of_a_field = fields.across_cases if views[0].resolved else curves.well_mixed
    for name, own in by_field(views).items():
        yield f"field_{name}", of_a_field(own, name)
    if totals := records.totals(views):
        yield "totals", curves.in_time(views, totals)
    for name, own in by_field(views).items():
        if terms := records.budgets(own, name):
            figure = curves.in_time(own, [f"total_{name}", *terms])
            figure.suptitle(f"budget of {literal(name)} since the start; terms not shown are 0")
            yield f"budget_{name}", figure
    for species, own in by_species(views).items():
        for name, figure in _of_a_species(own):
            figure.suptitle(literal(species))
            yield f"{name}_{species}", figure
        if stored := [view for view in own if view.case.output.particles]:
            yield f"particles_{species}", particles.positions(stored)


def _of_a_species(views: list[CaseView]) -> Iterator[tuple[str, Figure]]:
    yield "cells", curves.in_time(views, records.moments(views), across=4)
    if having(views, "structure"):
        yield "structure", curves.structure(views)
    if having(views, "rdf"):
        yield "rdf", curves.rdfs(views)
    if tracked := having(views, "tracks"):
        yield "tracks", particles.tracks(tracked)


def _of_one_in_equations(view: CaseView) -> Iterator[tuple[str, Figure]]:
    if view.resolved:
        yield "evolution", fields.every_field(view)
    for name in view.fields if len(view.resolved) == 3 else ():
        yield f"volume_{name}", fields.volume(view, name)
    if view.has("profile"):
        yield "kymograph", kymographs(view)


def _of_several(views: list[CaseView]) -> Iterator[tuple[str, Figure]]:
    for name in LABELS:
        yield name, fields.across_cases(views, name)
    if layered := having(views, "height"):
        yield "depth", depth.against_time(layered)
        yield "height", depth.heights(layered)
    yield "metrics", curves.metrics(views)
    yield "structure", curves.structure(views)
    if curves.unlisted_measures(views):
        yield "other_measures", curves.other_measures(views)
    yield "deposition", theory.deposition([view.case for view in views])
    if having(views, "gradient"):
        yield "gradient", curves.gradient(views)
    if not views[0].case.model.has_particles:
        yield "profiles", fields.profiles(views)
    if tracked := having(views, "tracks"):
        yield "tracks", particles.tracks(tracked)
    stored = [view for view in views if view.case.output.particles]
    if stored and views[0].case.model.has_particles:
        yield "particles", particles.positions(stored)


def _of_one(view: CaseView) -> Iterator[tuple[str, Figure]]:
    yield "evolution", fields.evolution(view)
    if view.box.dimension == 3:
        yield "volume", fields.volume(view)
    if near := projections.closeup(view):
        yield "closeup", fields.closeup(near)


def _caveats(analyses: dict[str, StoredAnalysis]) -> list[str]:
    return merge_warnings(
        (name, [text for text in (each.why_none, caveat(each.omits) * bool(each.omits)) if text])
        for name, each in analyses.items()
    )


def _of_stability(folder: ResultsFolder, note: Note) -> Iterator[NamedFigure]:
    job, stored = read_stability(folder)
    cases = _evenly_chosen(list(job.cases), note)
    analyses, units = {case.name: stored[case.name] for case in cases}, units_of(cases)
    in_papers_form = [case for case in cases if not case.is_equations]
    if in_papers_form and not folder.job_file.is_file():
        yield NamedFigure("deposition", theory.deposition(in_papers_form))
    if curved := {name: each for name, each in analyses.items() if "curve" in each.groups}:
        yield NamedFigure("dispersion", theory.dispersion(curved, units), _caveats(analyses))
    if maps := {
        name: each.groups["map"] for name, each in analyses.items() if "map" in each.groups
    }:
        figure = theory.stability_maps(maps, next(case for case in cases if case.name in maps))
        yield NamedFigure("stability_map", figure, _caveats(analyses))
