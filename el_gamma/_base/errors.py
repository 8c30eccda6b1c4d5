"""The errors, and helpers that word them."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any


class GammaError(Exception):
    """The root of every error that this package raises."""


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

    by_fold = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(name.casefold(), by_fold, 1):
        return f"did you mean {by_fold[near[0]]}?"
    choices = list(by_fold.values())
    return f"the choices are {', '.join(choices[:24]) or 'none'}{', ...' * (len(choices) > 24)}"


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise HardwareError(f"cannot import {module} ({error}). Run: pip install 'el-gamma[{extra}]'") from error
