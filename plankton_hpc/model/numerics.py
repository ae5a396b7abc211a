"""How the equations are discretised and started."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, SerializerFunctionWrapHandler, Tag, model_serializer

from plankton_hpc.model.box import Box
from plankton_hpc.model.parameters import BoxModel, Model
from plankton_hpc.model.starts import Initial, Noise, Start
from plankton_hpc.model.values import AsCount, AsWord, Auto, NonNegative, Positive, Section, form_of

FEWEST_NODES = 4
MOST_NODES = 32_768
LAST = "last"
_UNWRITTEN = (("couple_every", 1), ("split_axis", LAST))  # Older formats imply these.

_Nodes = Annotated[int, Field(ge=1, le=MOST_NODES), AsCount]
Grid = Annotated[
    Annotated[int, Field(ge=8, le=MOST_NODES), AsCount, Tag("<number>")]
    | Annotated[tuple[_Nodes, ...], Tag("<list>")]
    | Auto,
    Discriminator(form_of),
]


class Numerics(Section):
    """The discretisation. A job that is only for `stability` may leave it out."""

    particles: Annotated[int, Field(ge=2, le=2_000_000_000), AsCount] | None = None
    """How many particles; with `physical`, a density like `5e5 /mL` will do. Needed in 2D and 3D,
    unless `initial` gives positions."""
    grid: Grid = "auto"
    """Nodes along x, with the other axes at about that spacing; or a list with one for each. `auto`
    is the coarsest fast grid that resolves the Gaussian, and has the growth rate at k_u within
    1%. In a model written as equations an axis may have one node, and the chemicals are then well
    mixed along it."""
    spacing: Positive | None = None
    """For equations, in place of `grid`: the largest distance between nodes."""
    dt: Positive
    """The time step. In the paper's form it is also the largest chance of a tumble in a
    step."""
    couple_every: Annotated[int, Field(ge=1, le=1000), AsCount] = 1
    """Cells deposit, and the chemicals are solved, only at every so many steps. Cells still tumble
    and move at each. Not for 1D."""
    t_end: NonNegative
    """The time to run to."""
    solver: Annotated[Literal["sparse", "fft", "spectral", "local"], AsWord] = "sparse"
    """Not for 1D. `sparse` factorises the finite-difference matrix, `fft` diagonalises the same
    matrix and is faster, `spectral` uses the exact Laplacian. `local`, the default in 3D, applies
    short filters, and lets a member split over ranks. Equations default to `local` where it can
    serve, and otherwise to `fft`."""
    split_axis: Annotated[Literal["auto", "last", "x", "y", "z"], AsWord] = "auto"
    """The axis along which threads and ranks share a member. `auto` is the one that gives most
    slabs. Another axis gives other random numbers, so a results folder keeps the one that it has,
    and a job with `format_version` takes `last` unless it says otherwise."""
    initial: Initial | None = None
    """How the cells start: `random` (default), `lattice`, a mode, a drop or given positions. In
    1D, a mode or noise (default `{noise: 1e-12}`)."""
    deposit_variance: NonNegative | None = None
    """sigma^2 of a particle's Gaussian, exp(-r^2 / (4 sigma^2)). Default 3 dt d1, and 0 for
    equations. Not for 1D."""

    @model_serializer(mode="wrap")
    def _in_the_oldest_format(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        written = serialise(self).items()
        return {key: value for key, value in written if (key, value) not in _UNWRITTEN}

    @property
    def is_reordered(self) -> bool:
        """Whether the slabs lie along another axis than the last."""
        return self.split_axis not in ("auto", LAST)

    @property
    def coupling_time(self) -> float:
        """The time between two updates of the chemicals."""
        return self.couple_every * self.dt

    @property
    def coupling_key(self) -> str:
        """The key to lower, for a shorter `coupling_time`."""
        return "numerics.couple_every" if self.couple_every > 1 else "numerics.dt"

    def box(self, model: BoxModel) -> Box:
        """The model's box, with this grid."""
        assert self.grid != "auto", "loading a job works it out"
        if isinstance(self.grid, tuple):
            return model.box.with_nodes(self.grid)
        lengths = model.box.lengths
        counts = (round(self.grid * (length / lengths[0])) for length in lengths)
        return model.box.with_nodes([max(count, FEWEST_NODES) for count in counts])

    def variance(self, model: Model) -> float:
        return self.deposit_variance or 3 * self.dt * model.d1

    def start(self, model: Model) -> Start:
        return self.initial or ("random" if model.has_particles else Noise(noise=1e-12))
