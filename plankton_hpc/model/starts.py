"""How the cells start."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from plankton_hpc.arrays import Floats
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


class Drop(Section):
    """All the cells at random in a disc or a ball."""

    radius: Positive
    """It must fit in the box."""
    centre: tuple[Real, ...] | None = None
    """Default: the middle of the box."""


class Positions(Section):
    """The user's own positions, with random headings."""

    points: tuple[tuple[Real, ...], ...] = Field(min_length=2)
    """A row [x, y] or [x, y, z] for each cell."""

    def coordinates(self) -> Floats:
        """[particle, axis]."""
        return np.array(self.points)


Start = str | Noise | Mode | Drop | Positions
_FORMS = {"<mode>": Mode, "<drop>": Drop, "<positions>": Positions}


def _form(value: Any) -> str:
    if isinstance(value, dict):
        named = (tag for tag, kind in _FORMS.items() if value.keys() & kind.model_fields)
        return next(named, "<noise>")
    return f"<{type(value).__name__.lower()}>" if isinstance(value, Section) else "<word>"


Initial = Annotated[
    Annotated[Literal["random", "lattice"], AsWord, Tag("<word>")]
    | Annotated[Noise, Tag("<noise>")]
    | Annotated[Mode, Tag("<mode>")]
    | Annotated[Drop, Tag("<drop>")]
    | Annotated[Positions, Tag("<positions>")],
    Discriminator(_form),
]
