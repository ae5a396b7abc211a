"""How the equations are discretised and started."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from plankton_hpc.model.parameters import Model
from plankton_hpc.model.values import AsCount, AsWord, NonNegative, Positive, Real, Section


class Noise(Section):
    """Seeded white noise on the density. 1D only."""

    noise: NonNegative = Field(le=1)
    """Its standard deviation, relative to rho_bar."""


class Mode(Section):
    """rho = rho_bar (1 + amplitude cos(2 pi mode x / length))."""

    mode: Annotated[int, Field(ge=1), AsCount]
    """How many waves fit the box along x."""
    amplitude: Real = Field(ge=-1, le=1)
    """Their height, relative to rho_bar."""


def _initial_form(value: Any) -> str:
    if isinstance(value, dict):
        return "<mode>" if "mode" in value or "amplitude" in value else "<noise>"
    return f"<{type(value).__name__.lower()}>" if isinstance(value, Section) else "<word>"


Initial = Annotated[
    Annotated[Literal["random", "lattice"], AsWord, Tag("<word>")]
    | Annotated[Noise, Tag("<noise>")]
    | Annotated[Mode, Tag("<mode>")],
    Discriminator(_initial_form),
]


class Numerics(Section):
    """The discretisation. A job that is only for `stability` may leave it out."""

    particles: Annotated[int, Field(ge=2, le=2_000_000_000), AsCount] | None = None
    """How many particles. Needed in 2D, unused in 1D."""
    grid: Annotated[int, Field(ge=8, le=32_768), AsCount]
    """Points a side. Products of 2, 3 and 5 are fastest."""
    dt: Positive = Field(le=1)
    """The time step. It is also the largest chance of a tumble in one step."""
    t_end: NonNegative
    """The time to run to."""
    solver: Annotated[Literal["sparse", "fft", "spectral"], AsWord] = "sparse"
    """2D only. `sparse` factorises the five-point matrix, `fft` diagonalises the same matrix and
    is much faster, `spectral` uses the exact Laplacian."""
    initial: Initial | None = None
    """How the cells start. 2D: `random` (default), `lattice` or a mode. 1D: a mode or noise
    (default `{noise: 1e-12}`)."""
    deposit_variance: Positive | None = None
    """2D only: sigma^2 of a particle's Gaussian, exp(-r^2 / (4 sigma^2)). Default 3 dt d1."""

    def variance(self, model: Model) -> float:
        return self.deposit_variance or 3 * self.dt * model.d1

    def start(self, model: Model) -> str | Noise | Mode:
        return self.initial or ("random" if model.dimension == 2 else Noise(noise=1e-12))
