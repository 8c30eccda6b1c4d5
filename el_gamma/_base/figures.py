"""Pictures that are drawn straight to a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .errors import RefusedError, require
from .files import PathLike, check_output_file


@contextmanager
def figure(path: PathLike, width: float, height: float) -> Iterator[Any]:
    """A Matplotlib figure that is saved when the block ends. It needs no display."""
    check_output_file(path, "picture")
    drawing = require("matplotlib.figure", "plot").Figure(figsize=(width, height), layout="constrained")
    yield drawing
    try:
        drawing.savefig(path, dpi=110)
    except OSError as error:
        raise RefusedError(f"cannot write {path}: {error.strerror}") from error


def as_plain_text(text: str) -> str:
    """A user's text, escaped so that Matplotlib neither takes it for a formula nor hides it from a legend."""
    return text.replace("$", r"\$").lstrip("_")
