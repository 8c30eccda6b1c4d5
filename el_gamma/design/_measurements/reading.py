"""Readings against volts or grey levels: any table, and the files of ArgyllCMS, DCMTK and pacsDisplay.

The cells, titles, units and numbers are read as those of a table of channels are. Then _series finds the series of
numbers, _roles says which are the levels (with _levels and _colours) and which the readings, and _repeats checks what
is to be averaged.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.files import PathLike, decode, read_bytes
from ..._tables import vocabulary
from ..._tables.cells import Cell, Grid, listed, quoted
from ..._tables.formats.opening import is_workbook, read_sheet, read_text, source_name
from ..._tables.notes import Notes
from ..._tables.numbers import Number, has_own_unit, read_numbers
from ..._tables.titles import Column
from ..._tables.units import Unit, caption_unit
from . import meter_files as _meter_files
from . import repeats as _repeats
from . import roles as _roles
from . import series as _series
from .roles import Choice, Roles
from .series import Data, amounts, named

_LEAST_CONTRAST = 1.5
_MOST_VOLTS = 100
_OVERLOAD = 9e37  # SCPI meters send 9.9E37


class Measurement(NamedTuple):
    """Readings `y` at volts or grey levels `x`. `white_level` is the `x` of white, where the file says."""

    x: Sequence[float]
    y: Sequence[float]
    source: str = "the measurement"
    white_level: float | None = None
    ambient: float | None = None
    notes: Sequence[str] = ()


def demand_response(source: str, *series: Iterable[float], where: str = "") -> None:
    """Refuse readings that hardly change, unless another of the series does."""
    ranges = [(min(readings), max(readings)) for readings in series]
    if all(high <= _LEAST_CONTRAST * low for low, high in ranges):
        raise RefusedError(
            f"{source} has a flat response{where}: it runs only from {ranges[0][0]:.5g} to {ranges[0][1]:.5g}; "
            "check the meter, the polarisers and the column"
        )


def read_measurement(
    path: PathLike, *, columns: Choice = None, rows: Choice = None, sheet: str | int | None = None
) -> Measurement:
    """Read levels and readings from a text file or a spreadsheet. docs/tables.md lists the forms.

    `columns` (titles, letters, or numbers from 1) or `rows` (lines) choose the levels, then the readings: "2,4-6".
    A single choice is the readings, with the usual levels. Several readings are repeats. "-" is standard input.
    """
    if columns is not None and rows is not None:
        raise RefusedError("choose columns or rows, not both")
    content, source = read_bytes(path), source_name(path)
    if _meter_files.is_ti3(content):
        greys = _meter_files.read_ti3(source, decode(content, source))
        return Measurement(greys.levels, greys.readings, source, greys.white_level)
    if is_workbook(content):
        grid = read_sheet(content, source, sheet, _rank_of_sheet, Notes())
    else:
        grid = read_text(
            content, source, sheet, columns.split(",") if isinstance(columns, str) else map(str, columns or ())
        )
    numeric = _series.rows_of_numbers(grid)
    if not numeric:
        raise RefusedError(f"{grid.source} has no pairs of numbers; expected lines such as 1.5,23.8")
    if rows is not None or (columns is None and _series.runs_across(grid, numeric)):
        return _measurement(_series.in_rows(grid, numeric), rows)
    return _read_columns(_series.in_columns(grid, numeric), columns)


def _rank_of_sheet(grid: Grid) -> int:
    if _meter_files.colour_position(grid):
        return 2
    return 1 if len(_series.rows_of_numbers(grid)) > 1 else 0


def _read_columns(data: Data, choice: Choice) -> Measurement:
    grid = data.grid
    ambient = _meter_files.keyword_value(grid, data.above, _series.AMBIENT)
    if choice is None and (position := _meter_files.colour_position(grid)):
        greys = _meter_files.read_patches(data, position)
        return Measurement(greys.levels, greys.readings, grid.source, greys.white_level, ambient)
    found = _measurement(data, choice)
    white_level = _meter_files.keyword_value(grid, data.above, _series.WHITE_LEVEL)
    return found._replace(ambient=ambient, white_level=white_level or found.white_level)


def _measurement(data: Data, choice: Choice) -> Measurement:
    roles = _only_repeats(data, _roles.usual_roles(data)) if choice is None else _roles.chosen_roles(data, choice)
    _repeats.refuse_labelled_mixture(data, set(roles.points), {roles.levels, *roles.readings})
    levels, white_level = _read_levels(data, roles)
    repeats, notes = _read_repeats(data, roles)
    for readings in repeats:
        _repeats.refuse_different_runs(data, levels, readings)
    if len(repeats) > 1:
        notes.append(f"averaged {data.kind}s {listed((series.number for series in roles.readings), 12)} as repeats")
    if choice is None:
        notes += _left_out(data, roles)
    x = [levels[point] for readings in repeats for point in readings]
    y = [reading for readings in repeats for reading in readings.values()]
    return Measurement(x, y, data.grid.source, white_level, None, [*roles.notes, *notes])


def _only_repeats(data: Data, roles: Roles) -> Roles:
    """Of several series, all if they are repeats, or else those whose titles say that they are the light."""
    if len(roles.readings) == 1 or _are_repeats(data, roles.readings):
        return roles
    light = _roles.titled_as_luminance(roles.readings)
    has_other_levels = _roles.has_other_levels(data, roles)
    if light and not has_other_levels and _are_repeats(data, light):
        return roles._replace(readings=light)
    if series := [numbers.values() for one in roles.readings if (numbers := amounts(data, one))]:
        demand_response(data.grid.source, *series)  # then no choice would help
    raise _roles.ask_for_a_choice(data, roles)


def _are_repeats(data: Data, readings: list[Column]) -> bool:
    if not _repeats.are_titled_alike(series.title for series in readings):
        return False
    return _repeats.agree([amounts(data, series) for series in readings])


def _read_levels(data: Data, roles: Roles) -> tuple[dict[int, float], float | None]:
    """The volts or the grey level of each point, and the level of white if the unit tells it."""
    cells, unit = data.cells_of(roles.levels, roles.points), _unit_of_levels(data, roles.levels)
    if unit in (Unit.UNCLEAR, Unit.OTHER) and not all(map(has_own_unit, cells)):
        problem = f"the title {quoted(roles.levels.title)} does not say whether the levels are greys, V or mV"
        raise data.grid.error(cells[0], f"{problem}; give the {data.kind} a title that does")
    numbers = read_numbers(data.grid, cells, unit)
    levels = [number.amount / 1000 if number.unit is Unit.MILLIVOLTS else number.amount for number in numbers]
    is_per_cent = bool(numbers) and numbers[0].unit is Unit.PERCENT
    return dict(zip(roles.points, levels, strict=True)), 100.0 if is_per_cent else None


def _unit_of_levels(data: Data, levels: Column) -> Unit | None:
    """A line such as "All voltages in mV" counts for a voltage that is too large to be volts."""
    is_a_voltage = levels.unit is Unit.VOLTS or levels.title.casefold() == "u"
    if is_a_voltage and max(amounts(data, levels).values(), default=0) > _MOST_VOLTS:
        captions = [*data.above, *data.grid.comments]
        if any(caption_unit(row.first.text) is Unit.MILLIVOLTS for row in captions if len(row.cells) == 1):
            return Unit.MILLIVOLTS
    return levels.unit


def _read_repeats(data: Data, roles: Roles) -> tuple[list[dict[int, float]], list[str]]:
    """Each series' readings by point. A reading may be missing where another repeat has one."""
    covered = {point for series in roles.readings for point, cell in series.cells.items() if cell.numeric}
    repeats, missing = [], []
    for series in roles.readings:
        cells = {}
        for point, cell in zip(roles.points, data.cells_of(series, roles.points), strict=True):
            if point in covered and (not cell.text or cell.is_broken or vocabulary.MISSING.fullmatch(cell.text)):
                missing.append(cell)
            else:
                cells[point] = cell
        numbers = read_numbers(data.grid, list(cells.values()))
        _refuse_what_is_no_light(data, series, list(cells.values()), numbers)
        scales = [0.001 if number.unit is Unit.MILLIVOLTS else 1 for number in numbers]  # a photodiode's, cell by cell
        if len(set(scales)) == 1:
            scales = [1] * len(scales)
        repeats.append({point: n.amount * scale for point, n, scale in zip(cells, numbers, scales, strict=True)})
    if not missing:
        return repeats, []
    places = listed(cell.address for cell in missing)
    return repeats, [f"{data.grid.source} has no reading in {places}; the other repeats are used there"]


def _refuse_what_is_no_light(data: Data, series: Column, cells: list[Cell], numbers: list[Number]) -> None:
    if vocabulary.LIGHTNESS.search(series.title) and not vocabulary.LUMINANCE.search(series.title):
        problem = f"{data.kind} {named(series)} holds lightness, which is not in proportion to light"
        raise RefusedError(f"{data.grid.source}: {problem}; use the luminance, Y or Lv")
    for cell, number in zip(cells, numbers, strict=True):
        if abs(number.amount) >= _OVERLOAD:
            raise data.grid.error(cell, f"{quoted(cell.text)} is a meter's sign of overload; measure it again")


def _left_out(data: Data, roles: Roles) -> list[str]:
    """Notes on the numbers that the reader, and not the user, chose to leave out."""
    source, used = data.grid.source, {roles.levels, *roles.readings}
    if data.kind == "row" and len(data.usual) < len(data.every):
        first, last = data.usual[0].number, data.usual[-1].number
        return [f"read lines {first} to {last} of {source}; the later numbers are left out"]
    if others := [series for series in data.every if series.has_numbers and series not in used]:
        read = (
            f"{data.kind} {named(roles.levels)} as the levels and {listed(map(named, roles.readings))} as the readings"
        )
        return [f"took {read}, and left out {listed(map(named, others))}"]
    return []
