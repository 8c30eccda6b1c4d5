"""Readings against volts or grey levels: any table, and the files of ArgyllCMS, DCMTK and pacsDisplay."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.files import PathLike, decode
from ..._base.table import ChoiceError
from ..._tables import vocabulary
from ..._tables.cells import Grid, Notes, Style
from ..._tables.formats.opening import File, contents
from ..._tables.messages import LayoutError, listed, option, quoted
from ..._tables.numbers import has_own_unit, read_numbers
from ..._tables.units import LEVEL_UNITS, PEAK_TO_PEAK, Unit, caption_unit, chosen_unit
from . import meter_files
from .repeats import refuse_different_runs, refuse_labelled_mixture
from .roles import Choice, Roles, chosen_roles, colour_parts, grey_points, plausible_roles
from .series import AMBIENT, WHITE_LEVEL, Data, Series, data_of, has_keyword, rows_of_numbers

_MIN_CONTRAST = 1.5
_MAX_VOLTS = 100
_MAX_CHOICES = 40
_OVERLOAD = 9e37  # SCPI meters send 9.9E37

_Levels = tuple[dict[int, float], float | None]


class Measurement(NamedTuple):
    """Readings `y` at volts or grey levels `x`. `white_level` is the `x` of white, where the file says.

    `notes` says, in at most two lines, what the reader assumed and what it left out.
    """

    x: Sequence[float]
    y: Sequence[float]
    source: str = "the measurement"
    white_level: float | None = None
    ambient: float | None = None
    notes: Sequence[str] = ()


def require_response(source: str, *series: Iterable[float], where: str = "") -> None:
    """Refuse readings that hardly change, unless another of the series does."""
    ranges = [(min(readings), max(readings)) for readings in series]
    if all(high <= _MIN_CONTRAST * low for low, high in ranges):
        problem = f"{source} has a flat response{where}: it runs only from {ranges[0][0]:.5g} to {ranges[0][1]:.5g}"
        raise RefusedError(problem, fix="check the meter, the polarisers and the column")


def read_measurement(
    path: PathLike,
    *,
    columns: Choice = None,
    rows: Choice = None,
    sheet: str | int | None = None,
    range: str | None = None,
    unit: str | None = None,
) -> Measurement:
    """Read levels and readings from a text file or a spreadsheet.

    Args:
        path: The file, or "-" for standard input.
        columns: The levels and then the readings, by title, letter or number from 1: "2,4-6". A single choice is
            the readings. Several readings are repeats.
        rows: The same, by line, for numbers that run across.
        sheet: The sheet of a workbook, by name or number.
        range: The only cells to read, such as "B3:C20". In a text file, a row is a line.
        unit: What the levels are, whatever their title says: "grey", "%", "V", "mV", "Vpp" or "mVpp".
    """
    if columns is not None and rows is not None:
        raise RefusedError(f"{option('columns')} and {option('rows')} were both given", fix="give one")
    chosen_unit(unit, LEVEL_UNITS)
    expected = columns.split(",") if isinstance(columns, str) else list(map(str, columns or ()))
    file, notes = File(*contents(path), sheet, _rank_of_sheet, expected), Notes()
    if range is None and meter_files.TI3_START.match(file.data):
        x, y = meter_files.read_ti3(file.source, decode(file.data, file.source), notes)
        return Measurement(x, y, file.source, 100, None, notes.summary(file.source))
    with file.suggesting_a_range():
        grid, choice = file.grid(range, notes), rows if columns is None else columns
        data = data_of(grid, across=None if choice is None else rows is not None)
        if choice is None and data.kind == "column" and (position := meter_files.colour_position(grid)):
            found = Measurement(*meter_files.read_patches(data, position, notes), grid.source, 255)
        else:
            found = _measurement(data, _only_roles(data) if choice is None else chosen_roles(data, choice), unit, notes)
    white_level, ambient = (meter_files.keyword_value(grid, data.above, word) for word in (WHITE_LEVEL, AMBIENT))
    return Measurement(*found[:3], white_level or found.white_level, ambient, notes.summary(grid.source))


def _rank_of_sheet(grid: Grid) -> int:
    return 2 if meter_files.colour_position(grid) else int(len(rows_of_numbers(grid)) > 1)


def _only_roles(data: Data) -> Roles:
    """The one plausible reading. Of several, those that can be read and have a response are offered."""
    source, kind, plausible = data.grid.source, data.kind, plausible_roles(data)
    if len(plausible) == 1:
        return plausible[0]
    if not plausible:
        raise LayoutError(f"{source} has readings, but no {kind} of the greys or volts that were set", fix="add one")
    if series := [one.amounts.values() for roles in plausible for one in roles.readings if one.amounts]:
        require_response(source, *series)  # then no choice would help
    choices = []
    for roles in plausible[:_MAX_CHOICES]:
        with suppress(RefusedError):
            spelling = ",".join(str(one.number) for one in (roles.levels, *roles.readings))
            require_response(source, _measurement(data, chosen_roles(data, spelling), "grey", Notes()).y)
            choices.append(spelling)
    if not choices:
        return plausible[0]  # which will be refused with its own cause
    others = listed((one for one in data.usual if one is not plausible[0].levels), 8)
    problem = f"{source} has {kind}s {others} beside {plausible[0].levels}, which do not look like repeats"
    fix = f"choose the levels and the readings, as with {option(kind + 's', choices[0])}"
    raise ChoiceError(problem, fix=fix, option=kind + "s", choices=choices)


def _measurement(data: Data, roles: Roles, unit: str | None, notes: Notes) -> Measurement:
    grid, used, colours = data.grid, [roles.levels, *roles.readings], colour_parts(data)
    points = data.points_of(used)
    if roles.levels in colours:
        for series in colours:
            read_numbers(grid, data.cells_of(series, data.points))  # a bad cell must not pass for a colour
        if not (points := grey_points(colours)):
            raise RefusedError(f"{grid.source} has no readings of greys, whose R, G and B are equal", fix="add some")
        notes.left_out += [f"the {len(data.points) - len(points)} colours"] if points != data.points else []
    _refuse_what_is_no_light(data, roles, colours)
    refuse_labelled_mixture(data, set(points), used)
    notes.check_styles(grid, (cell for series in used for cell in data.cells_of(series, points)), (Style.STRUCK,))
    levels, white_level = _read_levels(data, roles.levels, points, unit, notes)
    repeats = _read_repeats(data, roles.readings, points, notes)
    for readings in repeats:
        refuse_different_runs(data, levels, readings)
    if len(repeats) > 1:
        notes.assumed.append(f"averaged {data.kind}s {listed((one.number for one in roles.readings), 12)} as repeats")
    if others := [one for one in data.every if one.has_numbers and one not in (*used, *colours)]:
        notes.assumed.append(f"the levels are {data.kind} {roles.levels}, and the readings {listed(roles.readings)}")
        notes.left_out.append(f"{data.kind}{'s' * (len(others) > 1)} {listed(others)}")
    read = {cell.line for one in data.every for cell in one.cells.values()} | {row.first.line for row in data.header}
    notes.skipped.extend(row for row in grid.rows if row.first.line not in read and not has_keyword(row))
    x = [levels[point] for readings in repeats for point in readings]
    return Measurement(x, [reading for readings in repeats for reading in readings.values()], grid.source, white_level)


def _refuse_what_is_no_light(data: Data, roles: Roles, colours: list[Series]) -> None:
    levels = roles.levels
    may_be_a_straight_line = len(data.usual) < 3 and not all(one.is_titled_as_levels for one in data.usual)
    for series in roles.readings:
        place = f"{data.grid.source}: {data.kind} {series}"
        is_a_copy = series.amounts == levels.amounts != {} and not may_be_a_straight_line
        is_indexed = not levels.title and levels.counts_rows and series.is_titled_as_levels and series.steps_evenly
        if series in colours or is_a_copy or is_indexed:
            others = [one for one in data.usual if one not in (*colours, series) and one.amounts != levels.amounts]
            fix = f"choose from {listed(others)}" if others else f"add a {data.kind} of readings"
            raise RefusedError(f"{place} holds levels, not readings", fix=fix)
        if vocabulary.LIGHTNESS.search(series.title) and not vocabulary.LUMINANCE.search(series.title):
            raise RefusedError(f"{place} holds lightness, which is not in proportion to light", fix="use Y or Lv")


def _read_levels(data: Data, series: Series, points: list[int], given: str | None, notes: Notes) -> _Levels:
    """The volts or the grey level of each point, and the level of white if the unit tells it."""
    cells, unit = data.cells_of(series, points), chosen_unit(given, LEVEL_UNITS) or series.unit
    if unit in (Unit.UNCLEAR, Unit.OTHER) and not all(map(has_own_unit, cells)):
        problem = f"{data.grid.source}: the title {quoted(series.title)} does not say whether it is greys, V or mV"
        raise ChoiceError(problem, fix=f"say so with {option('unit')}", option="unit", choices=LEVEL_UNITS)
    captions = [" ".join(row.texts) for row in (*data.above, *data.grid.comments) if row not in data.header]
    is_peak_to_peak = PEAK_TO_PEAK.search(given or series.title)
    is_a_voltage = not given and (unit is Unit.VOLTS or series.title.casefold() == "u")
    may_be_so = not given and not is_peak_to_peak and "rms" not in series.title and (is_a_voltage or not series.title)
    for caption in filter(PEAK_TO_PEAK.search, captions if may_be_so else ()):
        problem = f"{data.grid.source}: {quoted(caption)} may mean that the levels are peak-to-peak volts"
        raise ChoiceError(problem, fix=f"say Vpp or V with {option('unit')}", option="unit", choices=("Vpp", "V"))
    is_too_large = is_a_voltage and max(series.amounts.values(), default=0) > _MAX_VOLTS
    if is_too_large and Unit.MILLIVOLTS in map(caption_unit, captions):
        unit = Unit.MILLIVOLTS
        notes.assumed.append("read the levels as millivolts, as a line above them says")
    numbers = read_numbers(data.grid, cells, unit)
    levels = [number.amount / 1000 if number.unit is Unit.MILLIVOLTS else number.amount for number in numbers]
    if is_peak_to_peak:
        levels = [level / 2 for level in levels]
        notes.assumed.append("halved the peak-to-peak volts, as for a square wave")
    white_level = 100.0 if numbers and numbers[0].unit is Unit.PERCENT else None
    return dict(zip(points, levels, strict=True)), 1 if any(Style.PERCENT in c.styles for c in cells) else white_level


def _read_repeats(data: Data, repeats: list[Series], points: list[int], notes: Notes) -> list[dict[int, float]]:
    """Each series' readings by point. A reading may be missing where another repeat has one."""
    covered = {point for series in repeats for point, cell in series.cells.items() if cell.numeric}
    found, missing = [], []
    for series in repeats:
        cells = dict(zip(points, data.cells_of(series, points), strict=True))
        gaps = (n for n, cell in cells.items() if cell.is_broken or vocabulary.MISSING.fullmatch(cell.text or "-"))
        missing += [cells.pop(point).address for point in sorted(covered.intersection(gaps))]
        numbers = dict(zip(cells, read_numbers(data.grid, list(cells.values())), strict=True))
        for cell in (cells[point] for point, number in numbers.items() if abs(number.amount) >= _OVERLOAD):
            raise data.grid.error(cell, f"{quoted(cell.text)} is a meter's sign of overload", "measure it again")
        milli = 0.001 if len({unit for _, unit in numbers.values()}) > 1 else 1  # a photodiode's V and mV, mixed
        found.append({point: y * (milli if unit is Unit.MILLIVOLTS else 1) for point, (y, unit) in numbers.items()})
    notes.assumed += [f"there is no reading in {listed(missing)}, so the other repeats count there"] if missing else []
    return found
