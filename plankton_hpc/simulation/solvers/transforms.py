"""Fourier filters for any box, by SciPy: the FFT along periodic axes, cosines between walls.

They use one thread, as SciPy does not promise the same bits from several.
"""

import functools

import numpy as np
from scipy import fft

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.simulation import symbols
from plankton_hpc.simulation.deposit import Deposit
from plankton_hpc.simulation.layout import Layout
from plankton_hpc.simulation.symbols import Symbol


class AllModes:
    """`Modes`. Of the last periodic axis there are half, as the fields are real."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self._axes = layout, layout.box.axes[::-1]
        self._closed = [i for i, axis in enumerate(self._axes) if axis.closed]
        self._periodic = [i for i, axis in enumerate(self._axes) if not axis.closed]

    def along_each_axis(self, symbol: Symbol) -> list[Floats]:
        values = [symbol(axis) for axis in self._axes]
        for halved in self._periodic[-1:]:
            values[halved] = values[halved][: len(values[halved]) // 2 + 1]
        return values

    def transform(self, nodes: Floats) -> Array:
        spectrum: Array = fft.dctn(nodes, axes=self._closed, norm="forward")
        if self._periodic:
            spectrum = fft.rfftn(spectrum, axes=self._periodic, norm="forward")
        return spectrum

    def inverse(self, spectrum: Array) -> Floats:
        if self._periodic:
            sizes = [self._axes[i].nodes for i in self._periodic]
            spectrum = fft.irfftn(spectrum, sizes, axes=self._periodic, norm="forward")
        nodes: Floats = fft.idctn(spectrum.real, axes=self._closed, norm="forward")
        return nodes

    def filter(self, gain: Floats, decay: Floats) -> "TransformFilter":
        return TransformFilter(self, gain, decay, complex if self._periodic else float)


class TransformFilter:
    """A `Filter`."""

    def __init__(self, modes: AllModes, gain: Floats, decay: Floats, kind: type) -> None:
        self._modes, self._gain, self._decay = modes, gain, decay
        self._spectrum: Array = np.zeros(gain.shape, dtype=kind)

    def apply(self, deposit: Deposit, target: Floats) -> None:
        added = self._modes.transform(deposit.nodes())
        added *= self._gain
        self._spectrum *= self._decay
        self._spectrum += added
        self._write(target)

    def spectrum(self) -> Floats:
        return np.stack([self._spectrum.real, self._spectrum.imag])

    def set_spectrum(self, spectrum: Floats, target: Floats) -> None:
        self._spectrum.real = spectrum[0]
        if np.iscomplexobj(self._spectrum):
            self._spectrum.imag = spectrum[1]
        self._write(target)

    def _write(self, target: Floats) -> None:
        layout = self._modes.layout
        layout.nodes(target)[:] = self._modes.inverse(self._spectrum)
        layout.complete(target)


def spline_coefficients(layout: Layout, nodes: Floats) -> Floats:
    modes = AllModes(layout)
    spline = functools.reduce(np.multiply.outer, modes.along_each_axis(symbols.spline))
    return modes.inverse(modes.transform(nodes) / spline)
