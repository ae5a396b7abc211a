"""Numba's on-disk cache, made safe for upgrades, damage, read-only homes and many ranks."""

import atexit
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import config
from numba.core.caching import FunctionCache

from plankton_hpc.locks import FileLock


def _fingerprint() -> str:
    """Numba watches only the file that defines a kernel; this covers all that it calls."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    settings = (
        numba.__version__,
        sys.version_info[:2],
        llvmlite.binding.get_host_cpu_name(),
        os.environ.get("NUMBA_BOUNDSCHECK"),
    )
    digest.update(repr(settings).encode())
    return digest.hexdigest()[:16]


def _candidate_roots() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "plankton_hpc")
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "plankton_hpc"
    yield Path(tempfile.gettempdir(), f"plankton_hpc-{os.getuid()}")


@functools.cache
def cache_folder() -> Path:
    """The first writable folder of our own: cache files are pickles, so never someone else's."""
    for root in _candidate_roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.lstat().st_uid == os.getuid():
                folder = root / _fingerprint()
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    private = tempfile.mkdtemp(prefix="plankton_hpc-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


class SharedCache(FunctionCache):
    """A cache that one process fills while the others sleep on a lock."""

    def __init__(self, function: Any) -> None:
        # Numba reads this setting once, here. Put it back for the user's own functions.
        usual = config.CACHE_DIR
        config.CACHE_DIR = str(cache_folder())
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = usual
        self._lock = FileLock(cache_folder() / f"{function.__name__}.lock")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """On a miss, return None holding the lock: Numba then compiles and saves."""
        with suppress(Exception):
            if (compiled := super().load_overload(sig, target_context)) is not None:
                return compiled
        self._lock.release()  # Still ours if an earlier compilation raised.
        with suppress(OSError):
            self._lock.acquire()
        try:
            compiled = super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                self.flush()
            return None
        if compiled is not None:
            self._lock.release()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            with suppress(OSError):  # A full disk costs the next run time, and nothing else.
                super().save_overload(sig, data)
        finally:
            self._lock.release()
