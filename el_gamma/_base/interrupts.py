"""The signals that ask a program to stop, and two ways to treat them."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, SIGTERM and a hang-up until the block ends, for work that must not stop half way."""
    caught: list[int] = []
    # A handler of None was set outside Python, and could not be put back.
    numbers = [number for number in _STOP_SIGNALS if signal.getsignal(number) is not None]
    try:
        with _handled_by(lambda number, frame: caught.append(number), numbers):
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def stop_as_on_ctrl_c() -> Iterator[None]:
    """Within the block, SIGTERM and a hang-up raise KeyboardInterrupt, so that `with` blocks clean up.

    A signal that is ignored, as under nohup, or that has a handler already, is left alone.
    """
    numbers = [number for number in _STOP_SIGNALS if signal.getsignal(number) == signal.SIG_DFL]
    with _handled_by(signal.default_int_handler, numbers):
        yield


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object], numbers: Iterable[int]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield  # Python runs handlers in the main thread alone
        return
    earlier_handlers = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in earlier_handlers.items():
            signal.signal(number, earlier)
