"""The group `restart`, which a checkpoint and a finished member both hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.storage import hdf5
from plankton_hpc.storage.header import get_warnings, put_warnings
from plankton_hpc.storage.stored import StoredArray


@dataclass(frozen=True)
class Checkpoint:
    """A stepper's state, and the rows of the series and the warnings from before its step.

    What is due at the step itself is recorded on resuming. So a checkpoint does not depend on
    `t_end`, and a finished member holds one too.
    """

    step: int
    state: Mapping[str, Any]  # `Streamed` on the way to a file, and `StoredArray` from one
    rows: Floats
    warnings: list[str]

    def write(self, file: h5py.File) -> None:
        group = file.create_group("restart")
        group.attrs["step"] = self.step
        put_warnings(group, self.warnings)
        for name, values in self.state.items():
            hdf5.put(group, name, values)
        if self.rows.size:
            hdf5.put(group, "series", self.rows.ravel())

    @classmethod
    def read(cls, file: h5py.File, path: Path) -> "Checkpoint":
        """The state stays in the file, from which each rank takes its own slices."""
        group = file["restart"]
        state = {name: StoredArray.of(path, group[name]) for name in group if name != "series"}
        rows = group["series"][()] if "series" in group else np.empty(0)
        return cls(int(group.attrs["step"]), state, rows, get_warnings(group) or [])
