"""Which series of a measurement holds the levels, and which hold the readings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._tables import vocabulary
from ..._tables.cells import column_number, listed
from ..._tables.numbers import read_numbers
from ..._tables.titles import Column, ColumnFinder
from .colours import colour_parts, grey_points
from .levels import (
    is_index,
    is_only_an_index_of_levels,
    is_titled_as_levels,
    is_titled_as_readings,
    likeliest_levels,
    usual_levels,
)
from .series import Data, amounts, named

Choice = str | Sequence[str | int] | None

_SPAN = re.compile(r"\s*(\d{1,4}|[A-Za-z]{1,2})-(\d{1,4}|[A-Za-z]{1,2})\s*")
_NEARLY_AS_WIDE = 0.9


class Roles(NamedTuple):
    """The levels, the series that may be readings, and the points that count."""

    levels: Column
    readings: list[Column]
    points: list[int]
    notes: list[str]


def chosen_roles(data: Data, choice: str | Sequence[str | int]) -> Roles:
    """The levels and then the readings, as the user lists them. A single choice is the readings."""
    finder = ColumnFinder(data.grid.source, data.every, data.kind)
    if isinstance(choice, str) and (whole := finder.matching(choice)):
        found = [whole]
    else:
        parts = choice.split(",") if isinstance(choice, str) else map(str, choice)
        found = [finder.find(name) for part in parts for name in _expanded(part, finder)]
    for matches in found:
        if len(matches) > 1 and ((matches is found[0] and len(found) > 1) or _has_several_levels(data)):
            problem = f"has several {data.kind}s {matches[0].title!r}; choose by number: {listed(map(named, matches))}"
            raise RefusedError(f"{data.grid.source} {problem}")
    series = [one for matches in found for one in matches]
    if len(found) == 1:
        series.insert(0, _levels_for(data, series[0]))
    if len(series) < 2 or len(set(series)) < len(series):
        raise RefusedError(f"{data.grid.source}: expected a {data.kind} of levels and another of readings")
    levels, *readings = series
    points = _points_of(data, series)
    colours = colour_parts(data)
    roles = _greys_only(data, colours, readings) if levels in colours else Roles(levels, readings, points, [])
    _refuse_readings_that_are_levels(data, roles, colours)
    return roles


def _expanded(part: str, finder: ColumnFinder) -> list[str]:
    """4-6, or D-F, as each of its numbers."""
    if finder.matching(part) or not (span := _SPAN.fullmatch(part)):
        return [part.strip()]
    first, last = (column_number(end) or int(end) for end in span.groups())
    return [str(number) for number in range(first, last + 1)] or [part.strip()]


def _points_of(data: Data, series: list[Column]) -> list[int]:
    """Lines and columns that were chosen by hand may be longer or shorter than the usual ones."""
    if data.kind == "column":
        return [point for point in data.points if any(point in one.cells for one in series)]
    numeric = [point for one in series for point, cell in one.cells.items() if cell.numeric]
    last = max(numeric, default=0)
    return sorted({point for one in series for point in one.cells if point <= last})


def _has_several_levels(data: Data) -> bool:
    return len(_twins(data, data.usual[0])) > 1


def _twins(data: Data, levels: Column) -> list[Column]:
    """The series of levels, where tables stand side by side."""
    return [one for one in data.usual if one.title == levels.title] if levels.title else [levels]


def _levels_for(data: Data, readings: Column) -> Column:
    """The usual levels, or those of the readings' own table."""
    levels = next(iter(colour_parts(data)), None) or usual_levels(data)[0]
    before = [twin for twin in _twins(data, levels) if twin.number < readings.number]
    return before[-1] if before else levels


def _refuse_readings_that_are_levels(data: Data, roles: Roles, colours: list[Column]) -> None:
    if len(data.usual) < 3 and not all(map(is_titled_as_levels, data.usual)):
        return  # a target may be a straight line
    levels = amounts(data, roles.levels)
    for series in roles.readings:
        if series in colours or amounts(data, series) == levels != {}:
            others = [one for one in data.usual if one not in colours and amounts(data, one) != levels]
            advice = f"choose from {listed(map(named, others))}" if others else f"add a {data.kind} of readings"
            raise RefusedError(f"{data.grid.source}: {data.kind} {named(series)} holds levels, not readings; {advice}")


def usual_roles(data: Data) -> Roles:
    """The roles that the titles and the numbers show. Several readings are yet to be proved repeats."""
    if colours := colour_parts(data):
        return _greys_only(data, colours, [one for one in data.usual if one not in colours and not is_index(one)])
    levels, readings = usual_levels(data)
    if not readings:
        raise RefusedError(f"{data.grid.source}: expected a {data.kind} of levels and another of readings")
    if len(readings) == 1 and is_only_an_index_of_levels(data, levels, readings[0]):
        problem = f"{data.kind} {named(readings[0])} holds levels, not readings; add a {data.kind} of readings"
        raise RefusedError(f"{data.grid.source}: {problem}")
    roles = Roles(levels, readings, _points_of(data, [levels, *readings]), [])
    if len(readings) > 1:
        numbers = amounts(data, levels)
        copies = {one for one in readings if amounts(data, one) == numbers}
        if len(copies) < len(readings):
            return roles._replace(readings=[one for one in readings if one not in copies])
    _refuse_readings_that_are_levels(data, roles, [])
    return roles


def _greys_only(data: Data, parts: list[Column], readings: list[Column]) -> Roles:
    for series in parts:
        read_numbers(data.grid, data.cells_of(series, data.points))  # a bad cell must not pass for a colour
    points = grey_points(data, parts)
    if not points or not readings:
        raise RefusedError(f"{data.grid.source} has no readings of greys, whose R, G and B are equal; measure those")
    others = len(data.points) - len(points)
    notes = [f"used the {len(points)} greys of {data.grid.source}, and not its {others} colours"] if others else []
    return Roles(parts[0], readings, points, notes)


def has_other_levels(data: Data, roles: Roles) -> bool:
    """Whether a series among the readings could as well be the levels."""
    levels = amounts(data, roles.levels)
    titled = [one for one in roles.readings if is_titled_as_levels(one) or one.title == roles.levels.title != ""]
    if any(amounts(data, one) != levels for one in titled):
        return True
    return _likeliest_levels(data, roles) is not roles.levels


def _likeliest_levels(data: Data, roles: Roles) -> Column | None:
    if roles.levels in colour_parts(data):
        return roles.levels
    return likeliest_levels(data, roles.levels, roles.readings)


def titled_as_luminance(readings: list[Column]) -> list[Column]:
    """Of a meter's many series, those that say that they hold the measured light."""
    measured = [one for one in readings if not vocabulary.NOT_MEASURED.search(one.title)]
    found = [one for one in measured if vocabulary.LUMINANCE.search(one.title)]
    return [one for one in found if not re.match(r"[XZ]\b", one.title)]  # "X (cd/m²)" has the unit of Y


def ask_for_a_choice(data: Data, roles: Roles) -> RefusedError:
    """The example takes the series that are most likely the right ones, and never pairs two tables."""
    kind, everything = data.kind, listed(map(named, roles.readings), 8)
    if (levels := _likeliest_levels(data, roles)) is None:
        return RefusedError(
            f"{data.grid.source} has readings, but no {kind} of the greys or volts that were set; add one"
        )
    readings = [one for one in roles.readings if one is not levels]
    if is_titled_as_readings(roles.levels):
        readings.insert(0, roles.levels)
    other_levels = [one for one in readings if is_titled_as_levels(one) and is_titled_as_levels(levels)]
    twin = next((one for one in other_levels if one.title == levels.title), None)
    own = [one for one in readings if not (other_levels and is_titled_as_levels(one))]
    own = [one for one in own if twin is None or one.number < twin.number]
    best = _widest(data, titled_as_luminance(own) or own or readings)
    possible = [levels, *other_levels] if own and twin is None else [levels]
    examples = " or ".join(f"--{kind}s {one.number},{best.number}" for one in possible[:2])
    return RefusedError(
        f"{data.grid.source} has {kind}s {everything}, which do not look like repeats; "
        f"choose the levels and the readings, as in {examples}"
    )


def _widest(data: Data, readings: list[Column]) -> Column:
    """The first that responds about as much as any. A meter's other outputs respond less, or not at all."""
    measured = [one for one in readings if not vocabulary.NOT_MEASURED.search(one.title)] or readings
    for aside in (vocabulary.NOTES, vocabulary.CONDITIONS, vocabulary.LIGHTNESS):
        measured = [one for one in measured if not aside.search(one.title)] or measured
    if all(vocabulary.SPECIMENS.search(one.title) for one in measured):
        return measured[0]  # any will do
    ranges = {}
    for series in measured:
        numbers = list(amounts(data, series).values()) or [0]
        is_flat = max(numbers) <= 1.5 * min(numbers)
        ranges[series] = 0 if is_flat else max(numbers) - min(numbers)
    widest = max(ranges.values())
    return next((one for one in measured if ranges[one] >= _NEARLY_AS_WIDE * widest), measured[0])
