"""The signals that ask a program to stop, and two ways to treat them."""

import _signal  # type: ignore[import-not-found]  # `signal` without its enums, which cost ten times the system calls
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

from . import system


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold signals back until the block ends, for work that must not stop half way.

    They are Ctrl-C, Ctrl-Break, SIGTERM and a hang-up; and SIGALRM, SIGUSR1 and SIGUSR2 if they have a handler.
    """
    caught: dict[int, None] = {}
    numbers = [number for number in system.USER_SIGNALS if callable(_signal.getsignal(number))]
    try:
        with _handled_by(lambda number, frame: caught.setdefault(number), system.STOP_SIGNALS + numbers):
            yield
    finally:
        _raise_each(*caught)


def _raise_each(*numbers: int) -> None:
    if numbers:
        try:
            signal.raise_signal(numbers[0])
        finally:
            _raise_each(*numbers[1:])


@contextmanager
def stop_as_on_ctrl_c() -> Iterator[None]:
    """Within the block, every request to stop raises KeyboardInterrupt, so that `with` blocks clean up.

    The requests are SIGTERM, a hang-up and a take-over; and on Windows, Ctrl-Break and closing the window. A signal
    that is ignored, as under nohup, or that has a handler already, is left alone.
    """
    numbers = [number for number in system.STOP_SIGNALS if signal.getsignal(number) == signal.SIG_DFL]
    with system.closed_window_as_ctrl_c(), _handled_by(signal.default_int_handler, numbers):
        yield


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object], numbers: Iterable[int]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield  # Python runs handlers in the main thread alone
        return
    # A handler of None was set outside Python, and could not be put back.
    earlier = {number: found for number in numbers if (found := _signal.getsignal(number)) is not None}
    has_ended = False

    def handle(number: int, frame: FrameType | None) -> None:
        if not has_ended:
            handler(number, frame)
            return
        # Another signal's exception cut the loop below short.
        _signal.signal(number, earlier[number])
        signal.raise_signal(number)

    try:
        for number in earlier:
            _signal.signal(number, handle)
        yield
    finally:
        has_ended = True
        for number, found in earlier.items():
            _signal.signal(number, found)
