"""One writer at a time. The system frees the lock when its holder dies."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from .._base.errors import BusyError

WAIT_S = 5.0


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 4096, os.SEEK_SET)  # beyond the text, which others must be able to read
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def acquire(path: Path, what: str) -> int:
    """Return a descriptor that holds the lock until it is closed."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o660)
    try:
        with suppress(OSError):
            path.chmod(0o660)  # in spite of the umask: the boot service and its users share the folder
        deadline = time.monotonic() + WAIT_S
        while not _try_lock(descriptor):
            if time.monotonic() > deadline:
                holder = path.read_text("utf-8", "replace").strip() or "another program"
                raise BusyError(f"{what} is in use by {holder}; wait for it to finish, or stop it")
            time.sleep(0.02)
        os.ftruncate(descriptor, 0)
        os.lseek(descriptor, 0, os.SEEK_SET)
        command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]]) if sys.argv else "python"
        os.write(descriptor, f"process {os.getpid()} ({command[:200]})\n".encode(errors="replace"))
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor
