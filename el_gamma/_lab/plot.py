"""Pictures of tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._base.errors import RefusedError, require
from .._base.files import PathLike
from .._base.values import Value
from .._boardfile.description import BoardFile


@contextmanager
def figure(path: PathLike, width: float, height: float) -> Iterator[Any]:
    """A figure that is saved when the block ends. It needs no display."""
    if Path(path).suffix.lower() not in (".png", ".svg"):
        raise RefusedError(f"{path}: name the picture .png or .svg")
    drawing = require("matplotlib.figure", "plot").Figure(figsize=(width, height), layout="constrained")
    yield drawing
    try:
        drawing.savefig(path, dpi=110)
    except OSError as error:
        raise RefusedError(f"cannot write {path}: {error.strerror}") from error


def plot_tables(path: PathLike, tables: Mapping[str, Mapping[str, Value]], board: BoardFile) -> None:
    """Draw tables, each under its title, to a PNG or SVG file."""
    curves = {title: board._names.request(table).codes for title, table in tables.items()}
    outputs = [output for name, output in board.outputs.items() if any(name in codes for codes in curves.values())]
    if not outputs:
        raise RefusedError("no channel has a value yet, so there is nothing to draw; apply a table, or name one")
    with figure(path, min(max(8, 0.4 * len(outputs)), 30), 4.2) as drawing:
        axes = drawing.add_subplot()
        for title, codes in curves.items():
            places, volts = [], []
            for place, output in enumerate(outputs):
                if place and (output.chip != outputs[place - 1].chip or output.pin.startswith("V")):
                    places.append(place)
                    volts.append(float("nan"))  # VCOM, or another chip, is not a point on the same curve
                places.append(place)
                volts.append(output.volts(codes[output.name]) if output.name in codes else float("nan"))
            axes.plot(places, volts, marker="o", markersize=5, label=title.replace("$", r"\$").lstrip("_"))
        several = len({output.chip for output in outputs}) > 1
        names = [output.name if several else output.pin for output in outputs]
        axes.set_xticks(range(len(outputs)), names, rotation=60 * several)
        axes.set(xlabel="channel", ylabel="ideal output (V)")
        axes.grid(alpha=0.3)
        axes.legend()
