"""One writer at a time. The system frees the lock when its holder dies."""

import gc
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._base.errors import BusyError, log

WAIT_S = 5.0
_NO_FOLLOW = getattr(os, "O_NOFOLLOW", 0)
_held_here: dict[Path, tuple[int, int]] = {}  # the process and the thread that took each lock


@contextmanager
def holding(path: Path, what: str, take_over: bool = False) -> Iterator[None]:
    """Wait for the lock, or raise BusyError. With `take_over`, stop the program that has it."""
    _refuse_to_wait_for_this_thread(path, what)
    descriptor = _open(path)
    try:
        if take_over and not _try_lock(descriptor):
            _stop_the_holder(path, descriptor, what)
        if not _wait_for(descriptor):
            raise _in_use(path, what)
        _sign(descriptor)
        _held_here[path] = os.getpid(), threading.get_ident()
        try:
            yield
        finally:
            _held_here.pop(path, None)
    finally:
        os.close(descriptor)


def demand_free(path: Path, what: str) -> None:
    """Raise BusyError if the lock is held now. No file is made or changed."""
    try:
        with open(path, "rb") as file:
            is_free = _try_lock(file.fileno())
    except OSError:
        return
    if not is_free:
        raise _in_use(path, what)


def _in_use(path: Path, what: str) -> BusyError:
    return BusyError(f"{what} is in use by {_holder_of(path)}; wait for it to finish, or stop it")


def _refuse_to_wait_for_this_thread(path: Path, what: str) -> None:
    this_thread = os.getpid(), threading.get_ident()
    if _held_here.get(path) == this_thread:
        gc.collect()  # a board that nothing refers to any more closes itself
    if _held_here.get(path) == this_thread:
        raise BusyError(
            f"{what} is in use by process {os.getpid()}, which is this one; close() the board that is open already"
        )


def _open(path: Path) -> int:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | _NO_FOLLOW, 0o660)
    except OSError as error:
        try:
            return os.open(path, os.O_RDONLY | _NO_FOLLOW)  # a file on a read-only disk can still be locked
        except OSError:
            raise error from None
    with suppress(OSError):
        path.chmod(0o660)  # in spite of the umask: the boot service and its users share the folder
    return descriptor


def _wait_for(descriptor: int) -> bool:
    deadline = time.monotonic() + WAIT_S
    while not _try_lock(descriptor):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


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


def _sign(descriptor: int) -> None:
    """Say who has the lock. That is a courtesy, and must not fail on a full disk."""
    command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]]) if sys.argv else "python"
    with suppress(OSError):
        os.ftruncate(descriptor, 0)
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, f"process {os.getpid()} ({command[:200]})\n".encode(errors="replace"))


def _holder_of(path: Path) -> str:
    with suppress(OSError):
        return path.read_text("utf-8", "replace").strip() or "another program"
    return "another program"


def _stop_the_holder(path: Path, descriptor: int, what: str) -> None:
    """Ask first, so that a sweep can put its values back."""
    for number in (signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM)):
        process = _holding_process(path)
        if process is None or process == os.getpid():
            return
        log.warning("stopping %s, which holds %s", _holder_of(path), what)
        try:
            os.kill(process, number)
        except ProcessLookupError:
            return
        except PermissionError:
            raise BusyError(f"{what} is in use by {_holder_of(path)}, which is another user's; use sudo") from None
        if _wait_for(descriptor):
            return


def _holding_process(path: Path) -> int | None:
    """Others can write to the lock file, so the kernel's word counts where it can be had."""
    signature = re.match(r"process ([1-9]\d{0,8}) ", _holder_of(path))
    signed = int(signature[1]) if signature else None
    if sys.platform == "win32":
        return signed
    try:
        locks = Path("/proc/locks").read_text()
    except OSError:
        return signed
    file = path.stat()
    device = f"{os.major(file.st_dev):02x}:{os.minor(file.st_dev):02x}"
    for process, its_device in re.findall(rf"^\d+: FLOCK +\w+ +WRITE ([1-9]\d*) (\S+):{file.st_ino} ", locks, re.M):
        if its_device == device or int(process) == signed:  # an overlay reports the device under it
            return int(process)
    return None
