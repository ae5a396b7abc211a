"""The diagnostics, one to a file. A new one is named here, and nowhere else."""

from plankton_hpc.analysis.diagnostics.aggregates import Aggregates
from plankton_hpc.analysis.diagnostics.base import Diagnostic
from plankton_hpc.analysis.diagnostics.closeup import Closeup
from plankton_hpc.analysis.diagnostics.fields import Fields
from plankton_hpc.analysis.diagnostics.gradient import Gradient
from plankton_hpc.analysis.diagnostics.height import Height
from plankton_hpc.analysis.diagnostics.particles import Particles
from plankton_hpc.analysis.diagnostics.rdf import Rdf
from plankton_hpc.analysis.diagnostics.spectrum import Spectrum
from plankton_hpc.analysis.diagnostics.structure import Structure
from plankton_hpc.analysis.diagnostics.tracks import Tracks

# Stored rows of the series follow this order, as the table's columns do. So add at the end.
DIAGNOSTICS: tuple[Diagnostic, ...] = (
    Fields(),
    Tracks(),
    Rdf(),
    Spectrum(),
    Structure(),
    Aggregates(),
    Gradient(),
    Particles(),
    Closeup(),
    Height(),
)
