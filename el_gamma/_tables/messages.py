"""The reader's notes, and the pieces from which its messages are made."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .._base.errors import RefusedError, by_interface
from .._base.system import quote

if TYPE_CHECKING:
    from .cells import Row

_MAX_QUOTE_LENGTH = 40


class LayoutError(RefusedError):
    """The cells are not laid out as a table that the reader knows. A range would get round that."""


class TooLargeError(RefusedError):
    """A file or a sheet is past one of the reader's limits."""

    def __init__(self, problem: str, *, fix: str = "save just the part that is needed") -> None:
        super().__init__(problem, fix=fix)


@dataclass
class Notes:
    """What the reader assumed, and what it left out: sheets and columns, and then lines by their number."""

    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    skipped_lines: dict[int, str] = field(default_factory=dict)

    def skip(self, rows: Iterable["Row"]) -> None:
        self.skipped_lines |= {row.first.line: " ".join(row.texts) for row in rows}

    def summary(self, source: str) -> list[str]:
        """At most two lines, however long the file is."""
        lines = (f"line {line} ({quoted(text)})" for line, text in sorted(self.skipped_lines.items()))
        left_out = _joined(list(dict.fromkeys([*self.left_out, *lines])), 5)
        assumed = _joined(list(dict.fromkeys(self.assumed)), 8, "; ")
        return [f"{source}: {text}" for text in (assumed, left_out and f"left out {left_out}") if text]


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


def listed(things: Iterable[object], limit: int = 6) -> str:
    """A list for a message, with only its start if it is long."""
    return _joined([shortened(str(thing)) for thing in things], limit)


def _joined(texts: list[str], limit: int, separator: str = ", ") -> str:
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return separator.join(texts[:limit]) + more
