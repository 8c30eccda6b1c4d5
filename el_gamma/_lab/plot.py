"""Pictures of tables."""

from collections.abc import Mapping, Sequence
from math import nan

from .._base.errors import RefusedError
from .._base.figures import as_plain_text, figure
from .._base.files import PathLike
from .._base.output import Output
from .._base.values import Value
from .._boardfile.board_file import BoardFile, description_of


def plot_tables(path: PathLike, tables: Mapping[str, Mapping[str, Value]], board: BoardFile) -> None:
    """Draw tables in one chart. Needs the `plot` extra.

    Args:
        path: A PNG or SVG file.
        tables: Each table, by its title.
        board: The board file that gives them their volts.
    """
    description = description_of(board)
    curves = {title: description.names.request(table).codes for title, table in tables.items()}
    outputs = [output for name, output in board.outputs.items() if any(name in codes for codes in curves.values())]
    if not outputs:
        raise RefusedError("no channel has a value yet, so there is nothing to draw", fix="apply a table, or name one")
    width = min(max(8, 0.4 * len(outputs)), 30)
    with figure(path, width, 4.2) as drawing:
        axes = drawing.add_subplot()
        for title, codes in curves.items():
            places, volts = zip(*_points(board, outputs, codes), strict=True)
            axes.plot(places, volts, marker="o", markersize=5, label=as_plain_text(title))
        several_chips = len({output.chip for output in outputs}) > 1
        titles = [_title(output, several_chips) for output in outputs]
        if max(map(len, titles)) > 4:
            axes.set_xticks(range(len(outputs)), titles, rotation=60, ha="right", rotation_mode="anchor")
        else:
            axes.set_xticks(range(len(outputs)), titles)
        axes.set(xlabel="channel", ylabel="ideal output (V)")
        axes.grid(alpha=0.3)
        axes.legend()


def _title(output: Output, several_chips: bool) -> str:
    name = output.name if several_chips else output.pin
    return as_plain_text(f"{output.label} ({name})" if output.label else name)


def _points(board: BoardFile, outputs: Sequence[Output], codes: Mapping[str, int]) -> list[tuple[int, float]]:
    """Each output's place and volts. A NaN breaks the line: VCOM, or another chip, is not on the same curve."""
    points = []
    for place, output in enumerate(outputs):
        is_off_the_curve = output not in board.chips[output.chip].curve
        if place > 0 and (is_off_the_curve or output.chip != outputs[place - 1].chip):
            points.append((place, nan))
        points.append((place, output.volts(codes[output.name]) if output.name in codes else nan))
    return points
