"""Which series of a measurement could hold the levels that were set, and which the readings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from statistics import StatisticsError, correlation
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._tables import vocabulary
from ..._tables.cells import column_number
from ..._tables.messages import listed
from ..._tables.titles import ColumnFinder
from ..._tables.vocabulary import COLOUR_PARTS, INPUTS, LIGHTNESS, LUMINANCE, NOT_MEASURED
from .repeats import agree, are_repeats
from .series import Data, Series

Choice = str | Sequence[str | int] | None

_SPAN = re.compile(r"\s*(\d{1,4}|[A-Za-z]{1,2})-(\d{1,4}|[A-Za-z]{1,2})\s*")
_MIN_GREYS = 3
_MIN_CORRELATION = 0.9  # of two series that could both be the panel's response
_ROUNDING = 0.0005  # of the readings' range


class Roles(NamedTuple):
    """One reading of a file: its levels, and the readings that are to be averaged."""

    levels: Series
    readings: list[Series]


def colour_parts(data: Data) -> list[Series]:
    """The series of R, G and B, if the levels are given as colours. A meter's R, G and B are readings instead."""
    series = [one for one in data.usual if not (one.is_index and one.title)]
    parts = [one for word in COLOUR_PARTS for one in series if word.fullmatch(one.title)]
    is_titled = len(parts) == 3
    parts = parts if is_titled else series[:3]
    if len(series) < 4 or any(one.is_titled_as_readings for one in parts):
        return []
    is_whole = all(cell.text.isdigit() for one in parts for cell in one.cells.values())
    if len(grey_points(parts)) >= _MIN_GREYS:
        are_readings = parts[0] is not data.usual[0] and parts[0].title and are_repeats(parts)
        return parts if is_titled or (is_whole and not are_readings) else []
    return parts if is_titled and is_whole and not any(one.is_titled_as_levels for one in series) else []


def grey_points(parts: list[Series]) -> list[int]:
    red, green, blue = (one.amounts for one in parts)
    return [point for point, level in red.items() if level == green.get(point) == blue.get(point)]


def plausible_roles(data: Data) -> list[Roles]:
    """The likeliest first. There are none if no series could be the levels."""
    levels = _plausible_levels(data)
    return [Roles(one, readings) for one in levels for readings in _plausible_readings(data, one, levels)]


def _plausible_levels(data: Data) -> list[Series]:
    """The first series that is not plainly something else, and any other that has as good a claim."""
    if colours := colour_parts(data):
        return colours[:1]
    first, *others = data.usual
    while len(others) > 1 and _only_numbers_the_points(first, others):
        first, *others = others
    rivals = [one for one in others if not one.is_titled_as_readings and one.amounts != first.amounts]
    titled = [one for one in rivals if one.is_titled_as_levels or one.title == first.title != ""]
    even = [one for one in rivals if one.steps_evenly and not _is_about_something_else(one) and not one.is_index]
    even = even if len(even) < len(others) or first.is_titled_as_readings else []  # the readings are a curve
    likely = list(dict.fromkeys([*titled, *(one for one in rivals if INPUTS.fullmatch(one.title)), *even]))
    is_regular = first.steps_evenly and not first.counts_rows
    is_another = first.is_titled_as_readings or (len(others) > 1 and _is_about_something_else(first))
    if is_another and (titled or (likely and not is_regular)):
        return titled or likely
    if len(others) == 1 or are_repeats(others):
        is_reversed = titled and titled[0].steps_evenly and not (first.steps_evenly or first.is_titled_as_levels)
        return [first, *titled] if is_reversed else [first]
    if first.is_titled_as_levels or is_regular:
        return sorted([first, *titled], key=lambda one: not one.is_titled_as_levels)
    # A meter that is not told the levels saves only its readings, and may number them from 1.
    is_a_count = first.counts_rows and min(first.amounts.values(), default=0) == 1
    return likely if (is_another or is_a_count) and any(map(_is_chromaticity, others)) else [*likely, first]


def _only_numbers_the_points(first: Series, others: list[Series]) -> bool:
    """Before mere readings, the numbers of the points are the levels."""
    has_levels = any(one.is_titled_as_levels or INPUTS.fullmatch(one.title) for one in others)
    if not others[0].title or are_repeats(others) or (others[0].is_titled_as_readings and not has_levels):
        return False
    return first.is_index and (bool(first.title) or has_levels or others[0].steps_evenly)


def _is_chromaticity(series: Series) -> bool:
    is_small = max(series.amounts.values(), default=0) < 1  # or x and y are any two quantities
    return bool(vocabulary.CHROMATICITY.fullmatch(series.title)) and (is_small or not series.title.islower())


def _is_about_something_else(series: Series) -> bool:
    is_titled = any(pattern.fullmatch(series.title) for pattern in (NOT_MEASURED, *COLOUR_PARTS))
    return is_titled or _is_chromaticity(series) or LIGHTNESS.search(series.title) is not None


def _plausible_readings(data: Data, levels: Series, every_levels: list[Series]) -> list[list[Series]]:
    """Repeats make one group. So do the series that are titled as luminance, unless another could be it too."""
    taken = {levels, *colour_parts(data)}
    series = [one for one in data.usual if one not in taken]
    series = [one for one in series if one.amounts != levels.amounts] or series[:1]
    series = [one for one in series if not one.is_index] or series
    twins = [one.number for one in every_levels if one.title == levels.title != ""]
    if len(twins) > 1:  # tables side by side
        series = [one for one in series if max((n for n in twins if n <= one.number), default=0) == levels.number]
    if len(series) == 1 or (series and are_repeats(series)):
        return [series]
    likely = [one for one in series if not _is_about_something_else(one) and one not in every_levels]
    light = [one for one in likely if LUMINANCE.search(one.title)]
    if not light:
        return [[one] for one in sorted(series, key=lambda one: (one not in likely, one.steps_evenly))]
    best = next((one for one in light if vocabulary.LUMINANCE_ALONE.fullmatch(one.title)), None)
    rivals = [one for one in (light if best else likely) if _follows(one, best or light[0])]
    if are_repeats(rivals):
        return [rivals]
    return [rivals[:1]] if agree(rivals, _ROUNDING) else [[one] for one in rivals]


def _follows(series: Series, light: Series) -> bool:
    points = series.amounts.keys() & light.amounts.keys()
    with suppress(StatisticsError):  # one of them is constant
        return correlation(*([one.amounts[n] for n in points] for one in (series, light))) > _MIN_CORRELATION
    return series is light or not series.amounts


def chosen_roles(data: Data, choice: str | Sequence[str | int]) -> Roles:
    """The levels and then the readings, as the user lists them. A single choice is the readings."""
    finder = ColumnFinder(data.grid.source, data.every, data.kind)
    if isinstance(choice, str):
        choice = [choice] if finder.matching(choice) else choice.split(",")
    found = [finder.find(name) for part in map(str, choice) for name in _expanded(part, finder)]
    levels = sorted(_plausible_levels(data), key=lambda one: one.number)
    twins = [one for one in levels if one.title == levels[0].title != ""]  # of tables side by side
    for matches in found:
        if len(matches) > 1 and ((matches is found[0] and found[1:]) or twins[1:] or not are_repeats(matches)):
            problem = f"{data.grid.source} has several {data.kind}s {matches[0].title!r}"
            raise RefusedError(problem, fix=f"choose by number: {listed(matches)}")
    series = [one for matches in found for one in matches]
    if len(found) == 1:
        own = [one for one in twins if one.number < series[0].number]
        series = (own[-1:] or [one for one in levels if one not in series][:1]) + series
    if len(series) < 2 or len(set(series)) < len(series):
        raise RefusedError(f"{data.grid.source} needs a {data.kind} of levels and another of readings", fix="name both")
    return Roles(series[0], series[1:])


def _expanded(part: str, finder: ColumnFinder[Series]) -> list[str]:
    """4-6, or D-F, as each of its numbers."""
    if finder.matching(part) or not (span := _SPAN.fullmatch(part)):
        return [part.strip()]
    first, last = (column_number(end) or int(end) for end in span.groups())
    return [str(number) for number in range(first, last + 1)] or [part.strip()]
