"""Measurements whose levels are given as R, G and B."""

from ..._tables import vocabulary
from ..._tables.titles import Column
from .levels import is_index, is_titled_as_levels, is_titled_as_readings
from .repeats import are_titled_alike
from .series import Data, amounts

_FEWEST_GREYS = 3


def colour_parts(data: Data) -> list[Column]:
    """The series of R, G and B, if the levels are given as colours."""
    if len(data.usual) < 4:
        return []
    titled = [[one for one in data.usual if word.fullmatch(one.title)] for word in vocabulary.COLOUR_PARTS]
    parts = [matches[0] for matches in titled if len(matches) == 1]
    if len(parts) < 3:
        return _parts_by_their_numbers(data)
    has_other_levels = any(is_titled_as_levels(one) for one in data.usual)  # then R, G and B may be readings
    return parts if len(grey_points(data, parts)) >= _FEWEST_GREYS or not has_other_levels else []


def _parts_by_their_numbers(data: Data) -> list[Column]:
    """Whatever their titles, the first three series are R, G and B if they are whole and often equal."""
    start = 1 if len(data.usual) > 4 and data.usual[0].title and is_index(data.usual[0]) else 0
    parts = data.usual[start : start + 3]
    are_repeats = start and parts[0].title and are_titled_alike(one.title for one in parts)
    if are_repeats or any(map(is_titled_as_readings, parts)):
        return []
    is_whole = all(cell.text.isdigit() for one in parts for cell in one.cells.values())
    return parts if is_whole and len(grey_points(data, parts)) >= _FEWEST_GREYS else []


def grey_points(data: Data, parts: list[Column]) -> list[int]:
    red, green, blue = (amounts(data, one) for one in parts)
    return [point for point, level in red.items() if level == green.get(point) == blue.get(point)]
