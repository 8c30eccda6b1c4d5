"""Telling repeats of one measurement, which are averaged, from different measurements, which must not be."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence

from .._base.errors import RefusedError
from .._tables import vocabulary
from .._tables.cells import quoted
from ._series import Data

_AGREEMENT = 0.1  # of the readings' range
_SHORTEST_RUN = 4

Numbers = Mapping[int, float]  # by point


def are_titled_alike(titles: Iterable[str]) -> bool:
    """As "run 1" and "run 2" are. "Panel 1" and "panel 2" are not."""
    distinct = {title.casefold() for title in titles} - {""}
    if len(distinct) > 1 and all(vocabulary.SPECIMENS.search(title) for title in distinct):
        return all(vocabulary.PASSES.search(title) for title in distinct)
    return len({re.sub(r"[\W\d_]", "", title) for title in distinct} - {""}) <= 1


def agree(series: Sequence[Numbers]) -> bool:
    """Whether the series are close to one another at every point."""
    by_point: dict[int, list[float]] = {}
    for numbers in series:
        for point, number in numbers.items():
            by_point.setdefault(point, []).append(number)
    tolerance = _tolerance([number for numbers in by_point.values() for number in numbers])
    return all(max(numbers) - min(numbers) <= tolerance for numbers in by_point.values())


def _tolerance(numbers: Sequence[float]) -> float:
    return _AGREEMENT * (max(numbers, default=0) - min(numbers, default=0))


def refuse_different_runs(data: Data, levels: Numbers, readings: Numbers) -> None:
    """Runs that stand one after another must be of the same thing."""
    runs = _runs({point: levels[point] for point in readings})
    if len(runs) < 2 or _SHORTEST_RUN * len(runs) > len(readings):
        return  # one run, or levels in no order
    longest = max(runs, key=len)
    curve = sorted((levels[point], readings[point]) for point in longest)
    tolerance = _tolerance(list(readings.values()))
    for run in runs:
        if run is longest:
            continue
        misses = sum(_miss(curve, levels[point], readings[point]) > tolerance for point in run)
        captions = [data.captions.get(one[0], "") for one in (longest, run)]
        are_different_things = all(map(vocabulary.SPECIMENS.search, captions)) and not are_titled_alike(captions)
        if misses > 1 or are_different_things:
            first, second = (_describe(data, one) for one in sorted((longest, run)))
            raise RefusedError(
                f"{data.grid.source}: {first} and {second} are different measurements, not repeats; "
                "keep one of them in the file"
            )


def _runs(levels: Numbers) -> list[list[int]]:
    """The points, cut wherever the levels turn back."""
    runs: list[list[int]] = []
    direction = 0.0
    for point, level in levels.items():
        step = level - levels[runs[-1][-1]] if runs else 0
        if not runs or step * direction < 0:
            runs.append([point])
            direction = 0
        else:
            runs[-1].append(point)
            direction = step or direction
    return runs


def _miss(curve: list[tuple[float, float]], level: float, reading: float) -> float:
    """How far a reading lies from what a curve allows at its level: anything between its two neighbours."""
    index = bisect_left(curve, (level, float("-inf")))
    if index == len(curve) or (index == 0 and curve[0][0] != level):
        return 0
    neighbours = [curve[index][1], curve[index if curve[index][0] == level else index - 1][1]]
    return max(min(neighbours) - reading, reading - max(neighbours))


def _describe(data: Data, run: list[int]) -> str:
    place = f"{'lines' if data.kind == 'column' else 'columns'} {data.line_of(run[0])} to {data.line_of(run[-1])}"
    return f"{place} ({quoted(data.captions[run[0]])})" if run[0] in data.captions else place
