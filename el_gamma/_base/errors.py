"""The errors, and helpers that word them."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any, Literal

log = logging.getLogger("el_gamma")

_MAX_CHOICES_SHOWN = 24
_MAX_MESSAGE_LENGTH = 800
_MAX_NAME_LENGTH = 100

Interface = Literal["script", "prompt", "page"]
_interface: ContextVar[Interface] = ContextVar("interface", default="script")


class GammaError(Exception):
    """The root of every error that this package raises. Its message is the problem, then the fix.

    Attributes:
        problem: What is wrong, with the value, the limit and the place.
        fix: What to do about it, or "" if nothing is known to help.
    """

    def __init__(self, *problem: object, fix: str = "") -> None:
        super().__init__(*problem)
        self.problem = super().__str__()
        self.fix = fix
        if fix:
            self.args = (f"{self.problem}; {fix}",)

    def __str__(self) -> str:
        # A message may quote a user's file, in which one value can be very long.
        text = super().__str__()
        if len(text) <= _MAX_MESSAGE_LENGTH:
            return text
        return f"{text[: _MAX_MESSAGE_LENGTH // 2]} ... {text[-_MAX_MESSAGE_LENGTH // 4 :]}"


class RefusedError(GammaError, ValueError):
    """The request or a file is wrong. Nothing was sent."""


class HardwareError(GammaError, OSError):
    """The hardware or the host failed. Part of the request may have reached the chips."""


class BusyError(HardwareError):
    """Another program holds the adapter."""


class CheckError(HardwareError):
    """What came back from a chip is not what was sent."""


class I2CNotAcknowledgedError(HardwareError):
    """A byte of an I2C transfer was not acknowledged."""


@contextmanager
def worded_for(interface: Interface) -> Iterator[None]:
    """Within the block, and in this thread, fixes and warnings name what the user has at hand.

    Args:
        interface: "script" names calls and arguments, "prompt" commands and flags, and "page" the bench page's
            controls. Outside any block it is "script".
    """
    token = _interface.set(interface)
    try:
        yield
    finally:
        _interface.reset(token)


def by_interface(*, script: str, prompt: str, page: str | None = None) -> str:
    """The wording that suits the user. Where the page has no control for it, it gets the prompt's."""
    return {"script": script, "prompt": prompt, "page": prompt if page is None else page}[_interface.get()]


def suggest(name: str, known: Iterable[str]) -> str:
    """Name the nearest known spelling, or list the choices."""
    from difflib import get_close_matches

    spellings = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(name.casefold()[:_MAX_NAME_LENGTH], spellings, n=1)
    if nearest:
        return f"did you mean {spellings[nearest[0]]}?"
    choices = list(spellings.values())
    if len(choices) > _MAX_CHOICES_SHOWN:
        choices = [*choices[:_MAX_CHOICES_SHOWN], "..."]
    return f"the choices are {', '.join(choices) or 'none'}"


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or raise HardwareError that says how to install its extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise HardwareError(f"cannot import {module} ({error})", fix=f"run: {install_hint(extra)}") from error


def install_hint(extra: str) -> str:
    """The command that adds an extra, in the way that this copy of el-gamma was installed."""
    from .installation import command_that_adds

    return command_that_adds(extra)


def some_of(names: Sequence[str]) -> str:
    """Names for a message, however many there are."""
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"
