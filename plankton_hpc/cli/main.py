"""The entry point. Each command is a module with `main(arguments)`, imported only when called."""

import importlib
import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.arguments import make_parser
from plankton_hpc.cli.streams import harden_streams
from plankton_hpc.ensemble.launcher import detect_launch, let_rank_zero_speak
from plankton_hpc.errors import DamagedFileError, InputError


def main(argv: Sequence[str] | None = None) -> int:
    # Our threads are Numba's. Idle ones should sleep soon, and BLAS should start none.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("GOMP_SPINCOUNT", "20000")
    harden_streams()
    words = list(sys.argv[1:] if argv is None else argv)
    speaks = detect_launch().rank == 0 or "--no-mpi" in words
    arguments = _parse(words, speaks)
    if not speaks and arguments.command != "run":  # The others are for one process.
        return exit_codes.DONE
    try:
        code: int = importlib.import_module(f"plankton_hpc.cli.{arguments.command}").main(arguments)
        return code
    except (InputError, DamagedFileError, OSError) as error:
        message = InputError.from_os_error(error) if isinstance(error, OSError) else error
        if speaks:
            print(f"error: {message}", file=sys.stderr, flush=True)
        return exit_codes.BAD_INPUT
    except KeyboardInterrupt:
        return exit_codes.INTERRUPTED


def _parse(words: list[str], speaks: bool) -> Namespace:
    if speaks:
        return make_parser().parse_args(words)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        try:
            return make_parser().parse_args(words)
        except SystemExit:
            let_rank_zero_speak()
            raise
