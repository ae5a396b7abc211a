"""The diagnostics, one to a file. A new one is named here, and nowhere else."""

from plankton_hpc.analysis.diagnostics.aggregates import AggregatesDiagnostic
from plankton_hpc.analysis.diagnostics.base import Diagnostic
from plankton_hpc.analysis.diagnostics.closeup import CloseupDiagnostic
from plankton_hpc.analysis.diagnostics.equations import NamedFieldsDiagnostic, ProfileDiagnostic
from plankton_hpc.analysis.diagnostics.fields import FieldsDiagnostic
from plankton_hpc.analysis.diagnostics.gradient import GradientDiagnostic
from plankton_hpc.analysis.diagnostics.height import HeightDiagnostic
from plankton_hpc.analysis.diagnostics.oscillation import OscillationDiagnostic
from plankton_hpc.analysis.diagnostics.particles import ParticlesDiagnostic
from plankton_hpc.analysis.diagnostics.rdf import RdfDiagnostic
from plankton_hpc.analysis.diagnostics.species import CellsDiagnostic, ForSpecies
from plankton_hpc.analysis.diagnostics.spectrum import SpectrumDiagnostic
from plankton_hpc.analysis.diagnostics.structure import StructureDiagnostic
from plankton_hpc.analysis.diagnostics.tracks import TracksDiagnostic
from plankton_hpc.job.members import Case

# Stored rows of the series follow this order, as the table's columns do. So add at the end.
DIAGNOSTICS: tuple[Diagnostic, ...] = (
    FieldsDiagnostic(),
    TracksDiagnostic(),
    RdfDiagnostic(),
    SpectrumDiagnostic(),
    StructureDiagnostic(),
    AggregatesDiagnostic(),
    GradientDiagnostic(),
    ParticlesDiagnostic(),
    CloseupDiagnostic(),
    HeightDiagnostic(),
    OscillationDiagnostic(),
)


def of_equations(case: Case) -> list[Diagnostic]:
    """Those of a model written as equations, some of which apply to each species."""
    for_each = (
        TracksDiagnostic,
        RdfDiagnostic,
        StructureDiagnostic,
        AggregatesDiagnostic,
        CellsDiagnostic,
    )
    by_species = [ForSpecies(kind(), name) for name in case.system.species for kind in for_each]
    return [NamedFieldsDiagnostic(case), ProfileDiagnostic(), *by_species, OscillationDiagnostic()]
