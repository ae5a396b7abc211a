"""Reading and averaging a results folder."""

from plankton_hpc.results.averaging import summarise
from plankton_hpc.results.reader import Results

__all__ = ["Results", "summarise"]
