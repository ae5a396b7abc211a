"""Libraries that only some commands need."""

import importlib
from typing import Any

from plankton_hpc.errors import InputError


def lab_library(name: str, purpose: str) -> Any:
    """The module `name`, which comes with the extra `lab`."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {name}, which cannot be loaded ({error}); in a clone of "
            'plankton_hpc, run `pip install ".[lab]"`'
        ) from None
