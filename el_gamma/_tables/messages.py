"""The reader's errors, and the pieces from which its messages are made."""

from collections.abc import Callable, Iterable

from .._base.errors import RefusedError, by_interface
from .._base.system import quote

_MAX_QUOTE_LENGTH = 40


class LayoutError(RefusedError):
    """The cells are not laid out as a table that the reader knows. A range would get round that."""


class TooLargeError(RefusedError):
    """A file or a sheet is past one of the reader's limits."""


def option(name: str, value: str = "") -> str:
    """An option as the user would give it: column="C", --column C, or the page's control."""
    return by_interface(
        script=f'{name}="{value}"' if value else f"{name}=",
        prompt=f"--{name} {quote(value)}" if value else f"--{name}",
        page=f"{value} under {name.capitalize()}" if value else name.capitalize(),
    )


def shortened(text: str) -> str:
    """A piece of the file, short enough for a message."""
    return text if len(text) <= _MAX_QUOTE_LENGTH else text[:_MAX_QUOTE_LENGTH] + "..."


def quoted(text: str) -> str:
    return repr(shortened(text))


def listed(things: Iterable[object], limit: int = 6, *, show: Callable[[str], str] = shortened) -> str:
    """A list for a message, with only its start if it is long."""
    texts = [str(thing) for thing in things]
    return ", ".join(map(show, texts[:limit])) + (f" and {len(texts) - limit:,} more" if len(texts) > limit else "")
