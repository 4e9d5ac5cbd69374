"""One run at a time in a folder, across threads, processes and a cluster's nodes."""

import errno
import fcntl
import os
import threading
from contextlib import suppress
from pathlib import Path

from ..remarks import log_remarks
from .files import writing

_NAME = ".essmd-lock"
# A POSIX lock belongs to the whole process, and goes when any descriptor of its file is closed.
# So this process keeps its own list of the folders that it holds, by device and inode.
_held: set[tuple[int, int]] = set()
_guard = threading.Lock()


class FolderLock:
    """A POSIX record lock, which shared file systems honour between nodes where they may not
    honour `flock`. The system lets go of it if the process dies."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._taken: tuple[int, tuple[int, int]] | None = None  # the descriptor, and the folder

    def acquire(self) -> bool:
        """Make the folder if need be, and hold it. Returns False if another run holds it."""
        path = self._folder / _NAME
        with _guard, writing(self._folder):
            while self._taken is None:
                self._folder.mkdir(parents=True, exist_ok=True)
                status = self._folder.stat()
                if (identity := (status.st_dev, status.st_ino)) in _held:
                    return False
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
                try:
                    fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except OSError as error:
                    if error.errno in (errno.EAGAIN, errno.EACCES):
                        os.close(descriptor)
                        return False
                    warning = f"{self._folder} cannot be locked, so keep other runs out of it."
                    log_remarks([], [warning])
                with suppress(FileNotFoundError):  # its last holder may just have removed it
                    if os.path.samestat(os.fstat(descriptor), path.stat()):
                        self._taken = descriptor, identity
                        _held.add(identity)
                        break
                os.close(descriptor)
        return True

    def release(self) -> None:
        """Let go of the folder, if it is held."""
        with _guard:
            if self._taken is not None:
                (descriptor, identity), self._taken = self._taken, None
                with suppress(OSError):
                    (self._folder / _NAME).unlink()
                os.close(descriptor)
                _held.remove(identity)
