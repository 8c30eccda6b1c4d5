"""What differs between Linux, macOS and Windows. docs/windows.md says what a user can notice of it.

Every command loads this file, so a module that one function needs is imported there.
"""

import errno
import functools
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")

IN_USE_WAIT_S = 1.5  # for a reader, a virus scanner or a backup to close a file
_POLL_S = 0.02
_WAKE_EVERY_S = 0.25
_LOCKED_BYTE = 4096  # beyond the file's text, since Windows lets nobody else read a locked byte
_STOP_EVENT = "Global\\el-gamma-stop-{process}"

# From Windows' headers.
_GENERIC_WRITE, _DELETE, _SHARE_ALL, _OPEN_EXISTING, _ERROR_SHARING_VIOLATION = 0x4000_0000, 0x1_0000, 7, 3, 32
_EVENT_MODIFY_STATE, _INFINITE, _WAIT_OBJECT_0, _CTRL_CLOSE_EVENT = 2, 0xFFFF_FFFF, 0, 2

if sys.platform == "win32":
    import ctypes
    import msvcrt
    from ctypes.wintypes import BOOL, DWORD, HANDLE, LPCWSTR, LPVOID

    _kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel32.CreateFileW.argtypes = LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE
    _kernel32.WaitForSingleObject.argtypes = HANDLE, DWORD
    _kernel32.SetEvent.argtypes = _kernel32.CloseHandle.argtypes = (HANDLE,)
    _kernel32.CreateFileW.restype = _kernel32.CreateEventW.restype = _kernel32.OpenEventW.restype = HANDLE
else:
    import fcntl


# Locks


def try_lock(descriptor: int, probe: bool = False) -> bool:
    """Lock a file unless it is locked. On Windows that includes a lock through this very descriptor.

    A `probe` takes a shared lock where there is one, so that two probes do not take each other for a holder.
    """
    try:
        if sys.platform == "win32":
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if probe else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def unlock(descriptor: int) -> None:
    """Closing is not enough: Windows frees a lock when it likes, and elsewhere a child may share the descriptor."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_UN)


def lock_owner(path: Path, signed_by: int | None) -> int | None:
    """The process that has locked a file. Anyone can sign a file, so Linux's own list counts where there is one."""
    if sys.platform != "linux":
        return signed_by
    try:
        locks = Path("/proc/locks").read_text("ascii")
    except OSError:
        return signed_by
    file = path.stat()
    device = f"{os.major(file.st_dev):02x}:{os.minor(file.st_dev):02x}"
    for process, its_device in re.findall(rf"^\d+: FLOCK +\w+ +WRITE ([1-9]\d*) (\S+):{file.st_ino} ", locks, re.M):
        if its_device == device or int(process) == signed_by:  # an overlay reports the device under it
            return int(process)
    return None


# Forks

_descriptor_finders: list[Callable[[], Iterable[int]]] = []


@contextmanager
def not_inherited(find_descriptors: Callable[[], Iterable[int]]) -> Iterator[None]:
    """A child that is forked within the block loses these descriptors, so that it cannot keep a lock or a device."""
    _descriptor_finders.append(find_descriptors)
    try:
        yield
    finally:
        with suppress(ValueError):  # in a child
            _descriptor_finders.remove(find_descriptors)


@contextmanager
def opening_devices(resources: ExitStack) -> Iterator[None]:
    """The devices that are opened in the block are `not_inherited` until `resources` closes. Only Linux lists them."""
    earlier = _open_devices()
    yield
    opened = _open_devices() - earlier
    uses_gpio = any(name.startswith("/dev/gpiochip") for _, name in opened)

    def find_descriptors() -> list[int]:
        # A GPIO line gets its descriptor later, when it is first driven.
        new = _open_devices() - earlier
        return [number for number, name in new if (number, name) in opened or (uses_gpio and "gpio" in name)]

    resources.enter_context(not_inherited(find_descriptors))


def _open_devices() -> set[tuple[int, str]]:
    found = set()
    with suppress(OSError):
        for number in os.listdir("/proc/self/fd") if sys.platform == "linux" else ():
            with suppress(OSError):
                found.add((int(number), os.readlink(f"/proc/self/fd/{number}")))
    return {(number, name) for number, name in found if name.startswith(("/dev/", "anon_inode:gpio"))}


def _drop_descriptors() -> None:
    """Each is pointed at the null device. If it were closed, its owner could later close a reused number."""
    while _descriptor_finders:
        for descriptor in _descriptor_finders.pop()():
            null = os.open(os.devnull, os.O_RDONLY)
            os.dup2(null, descriptor, inheritable=False)
            os.close(null)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_drop_descriptors)


# Stopping a program

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
USER_SIGNALS = [getattr(signal, name) for name in ("SIGALRM", "SIGUSR1", "SIGUSR2") if hasattr(signal, name)]


@functools.cache
def accept_stop_requests() -> None:
    """Let `ask_to_stop` reach this process. Windows sends no signals, so a thread waits for an event and raises one."""
    if sys.platform == "win32":
        event = _kernel32.CreateEventW(None, False, False, _STOP_EVENT.format(process=os.getpid()))

        def relay() -> None:
            while _kernel32.WaitForSingleObject(event, _INFINITE) == _WAIT_OBJECT_0:
                signal.raise_signal(signal.SIGTERM)

        threading.Thread(target=relay, name="stop requests", daemon=True).start()


def ask_to_stop(process: int) -> None:
    """Send SIGTERM. Raises ProcessLookupError or PermissionError."""
    if sys.platform != "win32":
        os.kill(process, signal.SIGTERM)
    elif event := _kernel32.OpenEventW(_EVENT_MODIFY_STATE, False, _STOP_EVENT.format(process=process)):
        _kernel32.SetEvent(event)
        _kernel32.CloseHandle(event)


def kill(process: int) -> None:
    """End a process at once. Raises ProcessLookupError or PermissionError."""
    try:
        os.kill(process, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
    except OSError as error:
        if error.errno == errno.EINVAL:  # Windows' answer for a process that has gone
            raise ProcessLookupError(process) from error
        raise


@contextmanager
def closed_window_as_ctrl_c() -> Iterator[None]:
    """Windows' hang-up. It ends a process as soon as the handler returns, so the handler waits for the block's end."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            stack.callback(_kernel32.SetConsoleCtrlHandler, _on_console_event, False)
            stack.enter_context(_cleaning_up)
            _kernel32.SetConsoleCtrlHandler(_on_console_event, True)
        yield


if sys.platform == "win32":
    _cleaning_up = threading.RLock()

    @ctypes.WINFUNCTYPE(BOOL, DWORD)
    def _on_console_event(event: int) -> bool:
        if event != _CTRL_CLOSE_EVENT:
            return False
        signal.raise_signal(signal.SIGINT)
        with _cleaning_up:
            return True


# Time


def sleep(seconds: float) -> None:
    """A long wait that any stop signal can end. On Windows only Ctrl-C wakes `time.sleep`."""
    while sys.platform == "win32" and seconds > _WAKE_EVERY_S:
        time.sleep(_WAKE_EVERY_S)
        seconds -= _WAKE_EVERY_S
    time.sleep(seconds)


def monotonic_s() -> float:
    """A clock that is fine enough for settling times. On Windows `time.monotonic` ticks at 16 ms."""
    return time.perf_counter() if sys.platform == "win32" else time.monotonic()


def uptime_s() -> float:
    """The time since boot, on a clock that a shut-down always disturbs."""
    if sys.platform == "win32":
        # With Fast Startup a shut-down is a hibernation, which the usual uptime runs through. This clock stops for it,
        # and also in sleep: so a sleep looks like a reboot, which errs on the safe side.
        ticks = ctypes.c_uint64()
        _kernel32.QueryUnbiasedInterruptTime(ctypes.byref(ticks))
        return ticks.value * 1e-7
    # A Mac's time.monotonic() stops in sleep. Its CLOCK_MONOTONIC is documented to run on.
    return time.clock_gettime(time.CLOCK_MONOTONIC)


# Files


def retry_while_in_use(action: Callable[[], _T]) -> _T:
    """Windows denies replacing, renaming or deleting a file that is open, and opening one that is being replaced."""
    for _ in range(round(IN_USE_WAIT_S / _POLL_S) if sys.platform == "win32" else 0):
        try:
            return action()
        except PermissionError:
            time.sleep(_POLL_S)
    return action()


def is_open_elsewhere(path: Path) -> bool:
    """Whether it is another program, and not a permission, that keeps a file from being replaced."""
    if sys.platform == "win32":
        handle = _kernel32.CreateFileW(str(path), _GENERIC_WRITE | _DELETE, _SHARE_ALL, None, _OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            return ctypes.get_last_error() == _ERROR_SHARING_VIOLATION
        _kernel32.CloseHandle(handle)
    return False


def sync_name(path: Path) -> None:
    """Make a file's new name survive a power cut."""
    with suppress(OSError):  # some file systems cannot
        # Windows cannot open a folder, and flushes the name with the file.
        descriptor = os.open(path, os.O_RDWR) if sys.platform == "win32" else os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
            if sys.platform != "win32" and hasattr(fcntl, "F_FULLFSYNC"):  # a Mac's fsync stops at the drive's cache
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        finally:
            os.close(descriptor)


# Commands

# A single quote that touches a letter, as in O'Brien, is an apostrophe. Within double quotes, two stand for one.
_WINDOWS_PIECE = r"""(?<!\w)'(.*?)'(?!\w)|"((?:[^"]|"")*)"|([^\s"']|(?<=\w)')"""


def split_command(text: str) -> list[str]:
    """Split at spaces outside quotes, or raise ValueError. On Windows a backslash is part of a path."""
    import shlex

    if sys.platform != "win32":
        return shlex.split(text)
    words: list[str | None] = [None]
    for piece in re.finditer(rf"{_WINDOWS_PIECE}|\s+|.", text, re.DOTALL):
        if piece.lastindex:
            words[-1] = (words[-1] or "") + (piece[1] or piece[3] or (piece[2] or "").replace('""', '"'))
        elif piece[0].isspace():
            words.append(None)
        else:
            raise ValueError("No closing quotation")
    return [word for word in words if word is not None]


def quote(word: str) -> str:
    """A word as a message should give it: in double quotes if it needs any, since cmd knows no others."""
    if re.fullmatch(r"[\w+=:./\\-]+" if sys.platform == "win32" else r"[\w+=:./@%,-]+", word):
        return word
    if sys.platform == "win32" or not re.search(r'[$`!"\\]', word):
        return '"' + word.replace('"', '""') + '"'
    import shlex

    return shlex.quote(word)


def join_command(words: Sequence[str]) -> str:
    """A command that can be pasted at this system's prompts."""
    line = " ".join(map(quote, words))
    # PowerShell takes a line that starts with a quote for a string, so the quote goes after the drive.
    return re.sub(r'^"([A-Za-z]:\\)', r'\1"', line)


def find_program(name: str) -> str | None:
    """The path by which to start a program. Given a bare name, Windows looks beside Python first, and only for .exe."""
    import shutil

    suffixes = (".exe", ".cmd", ".bat", "") if sys.platform == "win32" else ("",)
    # PATHEXT is applied by `which`, but before Python 3.12 not to a name with a folder.
    names = [name] if not os.path.dirname(name) else [name + suffix for suffix in suffixes]
    return next(filter(None, map(shutil.which, names)), None)


def line_buffered_pipe() -> tuple[int, int]:
    """Into a pipe, a C program holds its output back. To a terminal, where there is one, it sends each line."""
    if sys.platform == "win32":
        return os.pipe()
    return os.openpty()
