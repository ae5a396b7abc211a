"""`plankton-hpc new`."""

import shlex
from argparse import Namespace
from importlib import resources
from pathlib import Path

from plankton_hpc.cli import exit_codes
from plankton_hpc.errors import InputError


def main(arguments: Namespace) -> int:
    path = Path(arguments.file)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(resources.files("plankton_hpc.job").joinpath("starter.yaml").read_bytes())
    except FileExistsError:
        raise InputError(f"{path}: exists already; choose another name") from None
    print(f"wrote {path}; next: plankton-hpc run {shlex.quote(str(path))}")
    return exit_codes.DONE
