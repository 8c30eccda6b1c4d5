"""Which series of a measurement holds its levels: the greys or the volts that were set."""

from ..._tables import vocabulary
from ..._tables.titles import Column
from ..._tables.units import Unit
from .repeats import are_titled_alike
from .series import Data, amounts, are_even_steps

_MOST_INDEXES = 3  # pandas adds one each time that a file is read and saved


def is_titled_as_levels(series: Column) -> bool:
    if vocabulary.DETECTOR.search(series.title):
        return False  # a photodiode's readings are in volts too
    return series.unit in (Unit.VOLTS, Unit.MILLIVOLTS) or vocabulary.LEVELS.search(series.title) is not None


def is_titled_as_readings(series: Column) -> bool:
    return vocabulary.READINGS.search(series.title) is not None and not is_titled_as_levels(series)


def is_index(series: Column) -> bool:
    return vocabulary.ROW_NUMBER.fullmatch(series.title) is not None or (not series.title and series.counts_rows)


def is_only_an_index_of_levels(data: Data, first: Column, second: Column) -> bool:
    """The readings are then missing, and the row numbers must not pass for levels."""
    return not first.title and first.counts_rows and is_titled_as_levels(second) and steps_evenly(data, second)


def usual_levels(data: Data) -> tuple[Column, list[Column]]:
    """The levels come first, unless the first series is plainly something else. Then the other series."""
    first, *others = data.usual
    for _ in range(_MOST_INDEXES):
        if len(others) <= 1 or not _only_numbers_the_points(data, first, others):
            break
        first, *others = others
    titled = [one for one in others if is_titled_as_levels(one)]
    if not titled and vocabulary.LUMINANCE.search(first.title):
        titled = [one for one in others if not is_titled_as_readings(one) and steps_evenly(data, one)]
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
    return sum(map(is_titled_as_levels, others)) == 1 or steps_evenly(data, others[0])


def steps_evenly(data: Data, series: Column) -> bool:
    return are_even_steps(list(amounts(data, series).values()))


def likeliest_levels(data: Data, usual: Column, others: list[Column]) -> Column | None:
    """Of a meter's many series, the first may be a count, a time or a reading. None if no series is like levels."""
    if is_titled_as_levels(usual):
        return usual
    numbers = amounts(data, usual)
    possible = [one for one in others if not is_titled_as_readings(one) and amounts(data, one) != numbers]
    if len(others) > 1 and (titled := next(filter(is_titled_as_levels, possible), None)):
        return titled
    if steps_evenly(data, usual) and not usual.counts_rows:
        return usual
    has_a_curve = not all(steps_evenly(data, one) for one in others)
    if has_a_curve and (even := next((one for one in possible if _could_be_levels(data, one)), None)):
        return even
    return None if _is_no_level(usual, others) else usual


def _could_be_levels(data: Data, series: Column) -> bool:
    is_aside = vocabulary.NOTES.search(series.title) or vocabulary.CONDITIONS.search(series.title)
    return not is_aside and steps_evenly(data, series)


def _is_no_level(series: Column, others: list[Column]) -> bool:
    """A meter that is not told the levels saves only its readings, and numbers them from 1."""
    if not any(vocabulary.CHROMATICITY.fullmatch(one.title) for one in others):
        return False
    is_a_count = series.counts_rows and next(iter(series.cells.values())).text == "1"
    return is_a_count or is_titled_as_readings(series) or series.title == "X"
