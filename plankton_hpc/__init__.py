"""Run-and-tumble plankton that swim toward a chemical they secrete.

The names in `__all__` are the public API (docs/python.md). Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Job",
    "Results",
    "Simulation",
    "linear_stability",
    "load_job",
    "open_results",
    "radial_distribution",
    "run_job",
]

if TYPE_CHECKING:
    from plankton_hpc.api import (
        InputError,
        Job,
        Results,
        Simulation,
        linear_stability,
        load_job,
        open_results,
        radial_distribution,
        run_job,
    )
else:

    def __getattr__(name: str) -> Any:
        """Load the API on first use: the command line must set up its signals before Numba."""
        if name not in __all__:
            raise AttributeError(f"module 'plankton_hpc' has no attribute {name!r}")
        from plankton_hpc import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
