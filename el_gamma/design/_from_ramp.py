"""A design from a grey ramp that was measured under a known table."""

from .._base.files import PathLike
from .._base.values import Values
from .._boardfile.board_file import BoardFile
from ._curve import fit
from ._design import Design, evaluate
from ._ladder import Ladder, Pairs, cells_of
from ._measurements.reading import Measurement
from ._readings import averaged
from ._solve import solve, unchanged
from ._targets import Array, Target, grey_levels
from ._video_range import warn_if_clipped


def from_ramp(
    board: BoardFile,
    ramp: Measurement,
    current: Values,
    target: float | PathLike,
    *,
    ambient: float | None = None,
    peak: float | None = None,
    keep_table: bool = False,
) -> Design:
    """Design a table from luminance against the grey level. Nothing is sent.

    Black and white stay, and so does the centre of each pair, unless the board file gives `kickback`.

    Args:
        board: A board file with a `[panel]`.
        ramp: The readings, from black to white.
        current: The table under which they were taken.
        target: As for `from_vt`.
        ambient: As for `from_vt`.
        peak: As for `from_vt`.
        keep_table: Keep the whole table, for `Design.lut` to correct.
    """
    ladder = Ladder(board)
    aim = Target(target, ladder.panel.levels, ambient, ramp.ambient)
    before = ladder.read(current, "the current table")
    averaged(ramp.source, ramp.x, ramp.y)  # too few points is a plainer complaint than a ramp that stops short
    greys, notes = grey_levels(ramp, ladder.panel.levels - 1)
    by_grey = averaged(ramp.source, greys, ramp.y)
    by_grey.require_ramp("the columns and the order of taps")
    if warn_if_clipped(ramp.source, by_grey.levels, by_grey.light):
        notes.append("these figures do not hold if the signal was clipped to video range")

    cells = cells_of(before)
    readings = averaged(ramp.source, ladder.interpolate(cells, greys).round(9), ramp.y).in_candelas(peak, aim)
    curve = fit(readings.levels, readings.light, rises=bool(cells[-1] > cells[0]))
    if keep_table:
        solution = unchanged(ladder, aim, curve, before)
    else:
        notes += _notes_on_centres(ladder, before)
        ladder.keep_centres_of(before)
        solution = solve(ladder, aim, curve, before[0], before[-1])

    def name_interval(volts: Array) -> str:
        first, last = ladder.greys_at(cells, volts)
        return f"from grey {first} to {last} of {ladder.panel.levels - 1}"

    return evaluate(solution, readings, before, [*ramp.notes, *notes], name_interval=name_interval)


def _notes_on_centres(ladder: Ladder, before: list[Pairs]) -> list[str]:
    off_centre = ladder.is_off_centre(before)
    if not off_centre.any():
        return []
    if not ladder.panel.has_kickback:
        largest = abs(ladder.centres_of(before) - ladder.centres).max()
        return [
            f"kept each pair's own centre, up to {1000 * largest:.0f} mV from the board file's; `kickback` sets them"
        ]
    if off_centre[0] or off_centre[-1]:
        return ["black and white stay as they are, though they do not sit where `centre` and `kickback` say"]
    return []
