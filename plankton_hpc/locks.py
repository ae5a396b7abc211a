"""Advisory file locks that die with their process."""

import errno
import os
import threading
from contextlib import suppress
from pathlib import Path
from types import TracebackType

_HELD_ELSEWHERE = (errno.EACCES, errno.EAGAIN)

# POSIX locks belong to the process, and closing any descriptor of the file drops them.
# So threads of one process take turns through this set and never open a file that is in it.
_held_here: set[Path] = set()
_turns = threading.Condition()


class FileLock:
    """An exclusive lock on `path`, which exists only while the lock is held or was abandoned.

    Where the file system has no locks, `acquire` succeeds and `enforced` is False.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.enforced = False
        self._descriptor: int | None = None

    def acquire(self, wait: bool = True) -> bool:
        with _turns:
            if not _turns.wait_for(lambda: self.path not in _held_here, None if wait else 0):
                return False
            _held_here.add(self.path)
        try:
            self._descriptor = self._lock_file(wait)
        finally:
            if self._descriptor is None:
                self._end_turn()
        return self._descriptor is not None

    def release(self) -> None:
        if self._descriptor is None:
            return
        with suppress(OSError):
            self.path.unlink()
        os.close(self._descriptor)
        self._descriptor = None
        self._end_turn()

    def is_held(self) -> bool:
        """Whether anyone holds the lock. Asking never gets in the way of a taker."""
        with _turns:
            if self.path in _held_here:
                return True
            try:
                with self.path.open("rb") as file:
                    os.lockf(file.fileno(), os.F_TEST, 0)
            except BlockingIOError:
                return True
            except PermissionError:
                return os.access(self.path, os.R_OK)
            except OSError:
                pass
            return False

    def _lock_file(self, wait: bool) -> int | None:
        while True:
            descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                os.lockf(descriptor, os.F_LOCK if wait else os.F_TLOCK, 0)
            except OSError as error:
                if error.errno not in _HELD_ELSEWHERE:
                    return descriptor
                os.close(descriptor)
                return None
            # The last holder may have removed the file between our open and our lock.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), self.path.stat()):
                    self.enforced = True
                    return descriptor
            os.close(descriptor)

    def _end_turn(self) -> None:
        with _turns:
            _held_here.discard(self.path)
            _turns.notify_all()

    def __enter__(self) -> "FileLock":
        self.acquire()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.release()
