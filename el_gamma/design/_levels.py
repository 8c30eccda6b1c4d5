"""Which series of a measurement holds its levels: the greys or the volts that were set."""

from itertools import pairwise

from .._tables import vocabulary
from .._tables.titles import Column
from .._tables.units import Unit
from ._repeats import are_titled_alike
from ._series import Data, amounts


def is_titled_as_levels(series: Column) -> bool:
    return series.unit in (Unit.VOLTS, Unit.MILLIVOLTS) or vocabulary.LEVELS.search(series.title) is not None


def is_titled_as_readings(series: Column) -> bool:
    return vocabulary.READINGS.search(series.title) is not None and not is_titled_as_levels(series)


def is_index(series: Column) -> bool:
    return vocabulary.ROW_NUMBER.fullmatch(series.title) is not None or (not series.title and series.counts_rows)


def usual_levels(data: Data) -> tuple[Column, list[Column]]:
    """The levels come first, unless the first series is plainly something else. Then the other series."""
    first, *others = data.usual
    if len(others) > 1 and _only_numbers_the_points(data, first, others):
        first, *others = others
    titled = [one for one in others if is_titled_as_levels(one)]
    is_something_else = is_titled_as_readings(first) or (len(others) > 1 and vocabulary.NOTES.search(first.title))
    if titled and is_something_else:
        return titled[0], [one for one in (first, *others) if one is not titled[0]]
    return first, others


def _only_numbers_the_points(data: Data, first: Column, others: list[Column]) -> bool:
    if not is_index(first) or (others[0].title and are_titled_alike(one.title for one in others)):
        return False  # if the others are all repeats, a "step" is the level
    if first.title:
        return not is_titled_as_readings(others[0]) or any(map(is_titled_as_levels, others))
    if not others[0].title or (is_titled_as_readings(others[0]) and not any(map(is_titled_as_levels, others))):
        return False
    return sum(map(is_titled_as_levels, others)) == 1 or rises_evenly(amounts(data, others[0]))


def rises_evenly(numbers: dict[int, float]) -> bool:
    """As levels do, though the last step may be short."""
    steps = [after - before for before, after in pairwise(numbers.values())][:-1]
    return len(steps) > 1 and min(steps) > 0 and max(steps) < 1.1 * min(steps)
