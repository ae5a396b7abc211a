"""Growth rates of waves, and the search for the fastest."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plankton_hpc.analysis.theory.linearised import Linearised
from plankton_hpc.analysis.theory.matrix import matrices, unknown_count
from plankton_hpc.analysis.theory.uniform import NoLinearTheory
from plankton_hpc.arrays import Array, Floats

# An odd number would leave a false mode that does not move.
_FEWEST_MODES = 12
_MOST_UNKNOWNS, _ENTRIES_AT_ONCE = 400, 2_000_000
_ROUND_OFF = 1e-13  # of the largest rate in a matrix
_WIDEST_SPAN = 3e9  # of the fastest rate over the slowest; past it, round-off decides the verdict
_POINTS_A_DECADE, _PEAKS_REFINED, _FINE_POINTS = 12, 3, 33


class Peak(NamedTuple):
    """`k` is 0 unless a wave grows, and faster than the uniform mode. It may be infinite."""

    k: float
    root: complex


class Dispersion:
    """The angular modes are doubled until the fastest wave's growth is right to `tolerance`."""

    def __init__(
        self, linear: Linearised, most_modes: int, tolerance: float, variance: float = 0.0
    ) -> None:
        self._linear, self._variance = linear, variance
        _check_span(linear)
        self.modes = min(_FEWEST_MODES, most_modes + most_modes % 2)
        self._uniform_mode = Peak(0.0, complex(self.roots(np.zeros(1))[0]))
        k = self._wave_numbers()
        self._shortest = k[-1]
        while True:
            self._peaks = self._find_peaks(k)
            self.error = self._truncation_error()
            is_too_large = unknown_count(linear, 2 * self.modes) > _MOST_UNKNOWNS
            if self.error <= tolerance or 2 * self.modes > most_modes or is_too_large:
                break
            self.modes *= 2
            # More modes move a peak only a little, and cost too much for the whole range.
            tops = [peak.k for peak in self._peaks if peak.root.real > 0] or [self._peaks[0].k]
            k = k[(k > min(tops) / 3) & (k < 3 * max(tops))]

    @property
    def fastest(self) -> Peak:
        to_beat = max(self._uniform_mode.root.real, 0)
        outgrows = self._peaks and self._peaks[0].root.real > to_beat * (1 + 1e-9)
        return self._peaks[0] if outgrows else self._uniform_mode

    def roots(self, k: Floats, modes: int | None = None) -> Array:
        """At each k, the eigenvalue with the largest real part. Its frequency is not negative."""
        return self._all_roots(k, modes or self.modes)[:, -1]

    def _all_roots(self, k: Floats, modes: int) -> Array:
        pieces = math.ceil(len(k) * unknown_count(self._linear, modes) ** 2 / _ENTRIES_AT_ONCE)
        parts = np.array_split(k, min(pieces, len(k)))
        return np.vstack(
            [_sorted_roots(matrices(self._linear, each, modes, self._variance)) for each in parts]
        )

    def grows_in(self, longest_waves: Sequence[float]) -> bool:
        """Whether any mode grows in a box whose axes have these smallest wave numbers."""
        tops = [peak.k for peak in self._peaks if peak.root.real > 0] if longest_waves else []
        if math.inf in tops:
            return True
        k = [0.0, *longest_waves, *(near for top in tops for near in _beside(top, longest_waves))]
        return bool((self.roots(np.array(k)).real > 0).any())

    def _find_peaks(self, k: Floats) -> list[Peak]:
        """The highest local maxima, best first."""
        branches = self._all_roots(k, self.modes).real
        rates, inner = branches[:, -1], branches[1:-1]
        lower = np.minimum(branches[:-2], branches[2:])
        is_top = (inner > branches[:-2]) & (inner >= branches[2:]) & (inner != 0)
        # Just past a threshold, a band of growth is so narrow that a slower branch hides it from
        # the scan. So a lower branch's maximum counts too, if it could reach above the others.
        is_top[:, :-1] &= (2 * inner - lower > rates[1:-1, None])[:, :-1]
        heights = np.where(is_top, inner, -np.inf).max(axis=1)
        tops = [top for top in np.argsort(-heights)[:_PEAKS_REFINED] if is_top[top].any()]
        peaks = [self._refined(k[top], k[top + 2], is_hidden=not is_top[top, -1]) for top in tops]
        if rates[-1] > 0 and k[-1] == self._shortest:
            has_limit = rates[-1] < 1.1 * rates[-1 - _POINTS_A_DECADE]
            peaks = [peak for peak in peaks if abs(peak.root.real / rates[-1] - 1) > 1e-6]
            peaks.append(Peak(math.inf, complex(rates[-1] if has_limit else math.inf, math.nan)))
        return sorted(peaks, key=lambda peak: -peak.root.real)

    def _wave_numbers(self) -> Floats:
        """From far below to far above all those at which transport keeps up with some rate."""
        uniform = self._linear.uniform
        rates = np.abs(np.diag(matrices(self._linear, np.zeros(1), 2)[0]))
        speeds = [self._linear[rules.speed].value for rules in uniform.system.species.values()]
        scales = [axis.longest_wave for axis in uniform.model.box.axes]
        for rate in rates[rates > 1e-9 * rates.max(initial=0)]:
            scales += [rate / speed for speed in speeds if speed]
            scales += [
                math.sqrt(rate / c.diffusivity) for c in uniform.chemicals.values() if c.diffusivity
            ]
        low, high = min(scales) / 30, max(scales) * 1000
        return np.geomspace(low, high, math.ceil(_POINTS_A_DECADE * math.log10(high / low)))

    def _refined(self, low: float, high: float, is_hidden: bool) -> Peak:
        from scipy.optimize import minimize_scalar  # Slow to import.

        if is_hidden:
            fine = np.linspace(low, high, _FINE_POINTS)
            top = np.clip(self.roots(fine).real.argmax(), 1, _FINE_POINTS - 2)
            low, high = fine[top - 1], fine[top + 1]
        k = minimize_scalar(
            lambda k: -self.roots(np.array([k]))[0].real,
            bounds=(low, high),
            options={"xatol": 1e-7 * high},
        ).x
        return Peak(float(k), complex(self.roots(np.array([k]))[0]))

    def _truncation_error(self) -> float:
        """At the best peak, as a share of its rate. A wave that fades need only be sure to fade."""
        k, root = self._peaks[0] if self._peaks else (math.inf, 0j)
        if math.isinf(k) or not self._linear.uniform.system.species:
            return 0.0
        rates = root.real, float(self.roots(np.array([k]), 2 * self.modes)[0].real)
        gap, size = abs(rates[0] - rates[1]), max(map(abs, rates))
        return gap / size if gap and (max(rates) > 0 or gap > size / 2) else 0.0


def _sorted_roots(matrix: Floats) -> Array:
    """Real parts within round-off of 0 become 0, as for a conserved amount."""
    roots = np.linalg.eigvals(matrix)
    noise = _ROUND_OFF * np.abs(roots).max(axis=1, keepdims=True)
    growth, frequency = (
        np.where(np.abs(x) > noise, x, 0) for x in (roots.real, np.abs(roots.imag))
    )
    return np.sort(growth + 1j * frequency, axis=1)


def _check_span(linear: Linearised) -> None:
    rates = np.abs(np.linalg.eigvals(matrices(linear, np.zeros(1), 2)[0]))
    rates = rates[rates > 1e-14 * rates.max()]  # The rest are conserved amounts.
    if len(rates) and (span := rates.max() / rates.min()) > _WIDEST_SPAN:
        raise NoLinearTheory(
            f"its fastest rate is {span:.0e} times its slowest, so round-off would decide the "
            "verdict; slow the fastest state or reaction a thousandfold, which changes little"
        )


def _beside(k: float, longest_waves: Sequence[float]) -> list[float]:
    """The nearest wave numbers below and above k that fit the box."""
    finest, *others = sorted(longest_waves)
    counts = (range(min(int(k / each), 40) + 1) for each in others)
    across = np.array([math.hypot(*np.multiply(n, others)) for n in itertools.product(*counts)])
    whole = np.floor(np.sqrt(np.maximum(k**2 - across**2, 0)) / finest)
    fitting = np.hypot(across, np.stack([whole, whole + 1]) * finest)
    return [fitting[fitting <= k].max(), fitting[fitting > k].min()]
