"""One writer at a time. The system frees the lock when its holder dies, and a forked child has no share in it."""

import gc
import os
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._base import system
from .._base.errors import BusyError, log

WAIT_S = 5.0
_SIGNING_S = 0.1  # for a new holder to replace its predecessor's name in the file
_NO_FOLLOW = getattr(os, "O_NOFOLLOW", 0)
_held_here: dict[Path, tuple[int, int]] = {}  # the process and the thread that took each lock


@contextmanager
def holding(path: Path, what: str, take_over: bool = False) -> Iterator[None]:
    """Wait for the lock, or raise BusyError. With `take_over`, stop the program that has it."""
    _refuse_deadlock(path, what)
    system.accept_stop_requests()
    descriptor = _open(path)
    try:
        with system.not_inherited(lambda: [descriptor]):
            if not (_take_over(descriptor, path, what) if take_over else _acquire(descriptor, WAIT_S)):
                raise _in_use(path, what)
            try:
                _held_here[path] = os.getpid(), threading.get_ident()
                _sign(descriptor)
                yield
            finally:
                _held_here.pop(path, None)
                system.unlock(descriptor)
    finally:
        os.close(descriptor)


def is_held(path: Path) -> bool:
    """Whether any program, this one included, holds the lock now. No file is made or changed."""
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        if not system.try_lock(file.fileno(), probe=True):
            return True
        system.unlock(file.fileno())
    return False


def require_free(path: Path, what: str) -> None:
    """Raise BusyError, which names the holder, if the lock is held now."""
    if is_held(path):
        raise _in_use(path, what)


def _in_use(path: Path, what: str) -> BusyError:
    return BusyError(f"{what} is in use by {_signature(path)}", fix="wait for it to finish, or stop it")


def _refuse_deadlock(path: Path, what: str) -> None:
    this_thread = os.getpid(), threading.get_ident()
    if _held_here.get(path) == this_thread:
        gc.collect()  # a board that nothing refers to any more closes itself
    if _held_here.get(path) == this_thread:
        raise BusyError(
            f"{what} is in use by process {os.getpid()}, which is this one",
            fix="close() the board that is open already",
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


def _acquire(descriptor: int, timeout_s: float) -> bool:
    deadline = time.monotonic() + timeout_s
    while not system.try_lock(descriptor):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def _take_over(descriptor: int, path: Path, what: str) -> bool:
    """Acquire the lock by stopping its holder. It is asked first, so that a sweep can put its values back."""
    if _acquire(descriptor, _SIGNING_S):
        return True
    for stop in (system.ask_to_stop, system.kill):
        signed = re.match(r"process ([1-9]\d{0,8}) ", _signature(path))
        process = system.lock_owner(path, int(signed[1]) if signed else None)
        if process is not None and process != os.getpid():
            log.warning("stopping %s, which holds %s", _signature(path), what)
            try:
                stop(process)
            except ProcessLookupError:
                pass
            except PermissionError:
                raise BusyError(
                    f"{what} is in use by {_signature(path)}, which is another user's",
                    fix="use an administrator's prompt" if sys.platform == "win32" else "use sudo",
                ) from None
        if _acquire(descriptor, WAIT_S):
            return True
    return False


def _sign(descriptor: int) -> None:
    """Say who has the lock. That is a courtesy, and must not fail on a full disk."""
    command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]]) if sys.argv else "python"
    with suppress(OSError):
        os.ftruncate(descriptor, 0)
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, f"process {os.getpid()} ({command[:200]})\n".encode(errors="replace"))


def _signature(path: Path) -> str:
    text = ""
    # Unbuffered: on Windows, a read that reached the locked byte would fail.
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        text = file.read(1024).decode(errors="replace").strip()
    return text or "another program"
