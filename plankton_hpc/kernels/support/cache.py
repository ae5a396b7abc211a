"""Numba's on-disk cache, made safe for upgrades, damage, read-only homes and many ranks."""

import atexit
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator

from plankton_hpc.locks import FileLock

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from plankton_hpc\.(kernels[\w.]*|model\.growth) import", re.MULTILINE)


@functools.cache
def _sources(path: Path) -> frozenset[bytes]:
    """The text of a file of kernels, and of all those that it draws on."""
    text = path.read_bytes()
    names = (name.decode().replace(".", "/") for name in _IMPORT.findall(text))
    return frozenset([text]).union(*(_sources(_PACKAGE / f"{name}.py") for name in names))


def _fingerprint(path: Path) -> str:
    """Numba watches only the file that defines a kernel; this covers all that it calls."""
    settings = (
        numba.__version__,
        sys.version_info[:2],
        llvmlite.binding.get_host_cpu_name(),
        os.environ.get("NUMBA_BOUNDSCHECK"),
    )
    return hashlib.sha256(b"".join(sorted(_sources(path))) + repr(settings).encode()).hexdigest()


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
                tempfile.TemporaryFile(dir=root).close()
                return root
    private = tempfile.mkdtemp(prefix="plankton_hpc-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


class _ByContent(UserProvidedCacheLocator):
    """A folder named for the source itself, so that equal copies of the package share it."""

    def __init__(self, py_func: Any, py_file: str) -> None:
        super().__init__(py_func, py_file)
        self._stamp = _fingerprint(Path(py_file))

    def get_cache_path(self) -> str:
        return str(cache_folder() / self._stamp[:16])

    def get_source_stamp(self) -> str:
        return self._stamp


class _Entries(CompileResultCacheImpl):
    def __init__(self, function: Any, name: str) -> None:
        self._locator = _ByContent(function, function.__globals__["__file__"])
        self._filename_base = name


class SharedCache(FunctionCache):
    """A cache that one process fills while the others sleep on a lock."""

    def __init__(self, function: Any, variant: str) -> None:
        name = function.__name__ + variant
        self._impl_class = functools.partial(_Entries, name=name)
        super().__init__(function)
        self._lock = FileLock(Path(f"{self.cache_path}-{name}.lock"))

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
