"""The summary statistics: log power in bands of k, at the times that data and runs share.

A run is cut to the field of view and measured as a photograph is. Lengths are the data's own.
"""

import math
from functools import partial

import numpy as np

from plankton_hpc.analysis.spectra import ring_width, structure
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.lab.fitting.frames import shared_frames, snapshots_for, time_bins
from plankton_hpc.lab.fitting.likelihood import SpectrumLikelihood
from plankton_hpc.lab.fitting.posterior import Inference
from plankton_hpc.lab.measuring.fields import centred, closed_box, trend
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.measured import Measured
from plankton_hpc.storage.member import MemberFile

_FEWEST_BANDS, _MOST_BANDS = 4, 12
_BAND_RATIO = 1.25
_FINE = 64  # samples of S(k) in a band


class SpectrumSummary:
    advice = "look at spectra.png, and check --pixel, the times, the fixed keys and the ranges"

    def __init__(self, job: Job, measured: Measured) -> None:
        self._job, self.source = job, measured.folder
        self.measured, self._dimension = measured, len(measured.lengths)
        if any(case.is_equations for case in job.cases):
            raise InputError(
                f"{job.source}: is written as equations, which can be fitted to a table of "
                "measured values but not to a folder from `measure`; name a table in fit.measured"
            )
        if job.fit and len(job.cases) > job.fit.trials:
            raise InputError(
                f"{job.source}: has several cases beside `fit`, and {measured.folder} shows only "
                "one; remove ensemble.cases and ensemble.sweep"
            )
        if (simulated := job.cases[0].model.dimension) < self._dimension:
            raise InputError(
                f"{job.source}: model.dimension: is {simulated}, and {measured.folder} is in "
                f"{self._dimension}D; run in at least as many dimensions"
            )
        self._frames, self.warnings = shared_frames(job, measured)
        self.warnings += [f"{self.source}: {warning}" for warning in measured.warnings]
        self._time_bins = time_bins(len(self._frames))
        self.times = self._binned_in_time(measured.times[self._frames])
        boxes = [self._unit(case) * np.array(case.box.lengths) for case in job.cases]
        self._window = np.minimum(np.min(boxes, axis=0)[: self._dimension], measured.lengths)
        # Over part of a larger picture, the lighting's polynomial is in effect of a lower degree.
        self._lighting = round(measured.lighting * np.mean(self._window / measured.lengths))
        self._edges = self._bands(job)
        self.k = np.sqrt(self._edges[1:] * self._edges[:-1])
        ball = math.pi / 4 if self._dimension == 2 else math.pi / 6
        self.waves = ball * np.diff(self._edges**self._dimension) * np.prod(self._window / math.pi)
        self.waves *= self._inside((64, 64), self._window).mean()
        self.observed = self.of_data(measured)

    def of_trials(self) -> Floats:
        folder = ResultsFolder(self._job.directory)
        return np.array([self.of_run(folder, member) for member in self._job.members])

    def learn(self, shares: Floats, power: Floats) -> Inference:
        return Inference(shares, power, partial(SpectrumLikelihood, k=self.k, waves=self.waves))

    def _unit(self, case: Case) -> float:
        return self.measured.model_units(case)[0]

    def _bands(self, job: Job) -> Floats:
        """From just above the lighting's waves, to where the picture or the runs' density ends."""
        ring = math.pi / math.prod(self._window) ** (1 / self._dimension)
        lowest = max(
            (max(self._lighting, 2) + 0.5) * math.pi / min(self._window), self.measured.lit_k
        )
        highest = min(_finest(case) / self._unit(case) for case in job.cases)
        highest = min(highest, self.measured.groups["structure"]["k"].values[-1])
        ratio = max(_BAND_RATIO, (highest / lowest) ** (1 / _MOST_BANDS))
        edges = [lowest]
        while (following := max(edges[-1] * ratio, edges[-1] + 1.5 * ring)) < highest * 1.0001:
            edges.append(following)
        if len(edges) <= _FEWEST_BANDS:
            unit = " /m" if self.measured.length_unit == "m" else ""
            raise InputError(
                f"{job.source}: the runs and {self.measured.folder} share too few sizes of wave "
                f"to compare (k from {lowest:.3g} to {highest:.3g}{unit}); check --pixel, or use "
                "a larger box or field of view, finer pixels, or less output.coarsen"
            )
        return np.array([*edges[:-1], highest])

    def of_data(self, measured: Measured) -> Floats:
        """[time, band], of the measured folder or of another that was made like it."""
        spectrum = measured.groups["structure"]
        factors = spectrum["factor"].values[self._frames]
        return self._logarithm([self._banded(spectrum["k"].values, factor) for factor in factors])

    def of_run(self, folder: ResultsFolder, member: Member) -> Floats:
        file, powers = MemberFile(folder, member), []
        for snapshot in snapshots_for(member.case, self.measured, self._frames):
            fields = file.read(["snapshots"], frame=int(snapshot))["snapshots"]
            powers.append(self._power(fields["density"].values, member.case))
        return self._logarithm(powers)

    def _power(self, density: Floats, case: Case) -> Floats:
        if density.ndim > self._dimension:  # seen from above
            density = density.mean(axis=0)
        axes = case.box.axes[: self._dimension]
        spacings = (
            np.array([axis.spacing for axis in axes]) * case.output.coarsen * self._unit(case)
        )
        nodes = np.minimum(np.round(self._window / spacings).astype(int), density.shape[::-1])
        starts = (density.shape[::-1] - nodes) // 2
        window = density[tuple(map(slice, starts[::-1], (starts + nodes)[::-1]))]
        inside = self._inside(window.shape, nodes * spacings)
        shade = self.measured.record.get("cells")
        # Dark cells absorb the same whatever their share of the region; the rest are scaled to it.
        field = window / (density.mean() if shade == "dark" else window.mean(where=inside))
        if self._lighting:
            field = field - trend(field, self._lighting, inside, is_ground=shade == "bright")
        field = centred(field, inside) / math.sqrt(inside.mean())
        box = closed_box(tuple(nodes * spacings), tuple(nodes.tolist()))
        spectrum = structure(1 + field, box, math.ceil(self._edges[-1] / ring_width(box)) + 1)
        return self._banded(spectrum["k"].values, spectrum["factor"].values)

    def _inside(self, shape: tuple[int, ...], lengths: Floats) -> Array:
        """The data's region, at the nodes of a window in the middle of their field of view."""
        region, shares = self.measured.inside, lengths / self.measured.lengths
        rows, columns = (
            np.clip(count * (0.5 + share * ((np.arange(nodes) + 0.5) / nodes - 0.5)), 0, count - 1)
            for count, share, nodes in zip(region.shape, shares[1::-1], shape[-2:], strict=True)
        )
        inside = region[np.ix_(rows.astype(int), columns.astype(int))]
        if inside.mean() < 0.05:
            raise InputError(f"{self.source}: its region misses the runs' box; use a larger box")
        return np.broadcast_to(inside, shape)

    def _banded(self, k: Floats, power: Floats) -> Floats:
        """The mean over the waves of each band, whatever the width of the rings."""
        shares = (np.arange(_FINE) + 0.5) / _FINE
        fine = self._edges[:-1, None] + np.diff(self._edges)[:, None] * shares
        return np.asarray(np.average(np.interp(fine, k, power), 1, fine ** (self._dimension - 1)))

    def _binned_in_time(self, values: Floats) -> Floats:
        return np.array([values[time_bin].mean(axis=0) for time_bin in self._time_bins])

    def _logarithm(self, powers: list[Floats]) -> Floats:
        power = self._binned_in_time(np.array(powers))
        # A lattice starts with no power at all, which no camera could show.
        return np.asarray(np.log(np.maximum(power, 1e-7 * power.max() + 1e-300)))


def _finest(case: Case) -> float:
    """The highest k at which the stored density still shows the cells more than its own blur."""
    spacing = max(axis.spacing for axis in case.box.axes) * case.output.coarsen
    return min(1.2 / math.sqrt(case.variance), math.pi / spacing / 2)
