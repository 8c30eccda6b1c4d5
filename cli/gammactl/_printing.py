"""How the commands lay out what they print."""

import json
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import click


def print_json(data: object) -> None:
    click.echo(json.dumps(data, indent=2))


def warn(text: str) -> None:
    with suppress(OSError):  # a log on a full disk, or a dropped login, must not hold up a power down
        click.echo(f"warning: {text}", err=True)


def count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def aligned(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """Columns padded to one width each, those in `right` from the left. A column that is all empty is left out."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = []
        for column, cell in enumerate(row):
            padding = " " * (widths[column] - _width(cell))
            if widths[column]:
                cells.append(padding + cell if column in right else cell + padding)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def titled(titles: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """As `aligned`, under titles. A column with nothing under its title is left out."""
    shown = [title if any(row[column] for row in rows) else "" for column, title in enumerate(titles)]
    return aligned([shown, *rows], right)


def _width(text: str) -> int:
    """A Chinese or Japanese character takes two columns of a terminal."""
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)
