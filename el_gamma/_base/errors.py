"""The errors, and helpers that word them."""

import logging
from collections.abc import Iterable
from importlib import import_module
from typing import Any

log = logging.getLogger("el_gamma")

_MOST_CHOICES_SHOWN = 24
_LONGEST_MESSAGE = 800
_LONGEST_NAME = 100


class GammaError(Exception):
    """The root of every error that this package raises."""

    def __str__(self) -> str:
        # A message may quote a user's file, in which one value can be very long.
        text = super().__str__()
        if len(text) <= _LONGEST_MESSAGE:
            return text
        return f"{text[: _LONGEST_MESSAGE // 2]} ... {text[-_LONGEST_MESSAGE // 4 :]}"


class RefusedError(GammaError, ValueError):
    """The request or a file is wrong. Nothing was sent."""


class HardwareError(GammaError, OSError):
    """The hardware or the host failed. Part of the request may have reached the chips."""


class BusyError(HardwareError):
    """Another program holds the adapter."""


class CheckError(HardwareError):
    """What came back on SDO is not what was sent."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Name the nearest known spelling, or list the choices."""
    from difflib import get_close_matches

    spellings = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(name.casefold()[:_LONGEST_NAME], spellings, n=1)
    if nearest:
        return f"did you mean {spellings[nearest[0]]}?"
    choices = list(spellings.values())
    if len(choices) > _MOST_CHOICES_SHOWN:
        choices = [*choices[:_MOST_CHOICES_SHOWN], "..."]
    return f"the choices are {', '.join(choices) or 'none'}"


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or raise HardwareError that says how to install its extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise HardwareError(f"cannot import {module} ({error}). Run: {install_hint(extra)}") from error


def install_hint(extra: str) -> str:
    """The command that adds an extra, in the way that this copy of el-gamma was installed."""
    from .installation import command_that_adds

    return command_that_adds(extra)
