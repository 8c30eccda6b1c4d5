"""Telling repeats of one measurement, which are averaged, from different measurements, which must not be."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..._tables.messages import LayoutError, listed, quoted
from ..._tables.vocabulary import COLOUR_PARTS, PASSES, SPECIMEN_LABELS, SPECIMENS, WHITE
from .series import Data, Series

_AGREEMENT = 0.1  # of the readings' range
_DRIFT = 0.1  # of a reading; a run that is mostly so much higher or lower follows another curve
_NOISE = 0.002  # of the readings' range
_MIN_RUN = 4

Numbers = Mapping[int, float]  # by point


def are_repeats(series: Sequence[Series]) -> bool:
    return _are_titled_alike(one.title for one in series) and agree(series, _AGREEMENT)


def _are_titled_alike(titles: Iterable[str]) -> bool:
    """As "run 1" and "run 2" are. "Panel 1" and "panel 2" are not."""
    distinct = {title.casefold() for title in titles} - {""}
    if len(distinct) > 1 and all(SPECIMENS.search(title) for title in distinct):
        return all(PASSES.search(title) for title in distinct)
    return len({re.sub(r"[\W\d_]", "", title) for title in distinct} - {""}) <= 1


def agree(series: Sequence[Series], share: float) -> bool:
    """Whether the series differ at no point by more than this share of their range."""
    by_point: dict[int, list[float]] = {}
    for one in series:
        for point, number in one.amounts.items():
            by_point.setdefault(point, []).append(number)
    tolerance = share * _range([number for numbers in by_point.values() for number in numbers])
    return all(_range(numbers) <= tolerance for numbers in by_point.values())


def _range(numbers: Collection[float]) -> float:
    return max(numbers, default=0) - min(numbers, default=0)


def refuse_labelled_mixture(data: Data, points: set[int], used: Collection[Series]) -> None:
    """A series of labels may say that the points are of several panels or colours. G and B may be good and bad."""
    for series in (one for one in data.every if one not in used):
        labels = list(dict.fromkeys(cell.text for point, cell in series.cells.items() if point in points))
        primaries = [any(map(word.fullmatch, labels)) for word in COLOUR_PARTS]
        are_colours = all(primaries) or (any(primaries) and any(map(WHITE.fullmatch, labels)))
        if are_colours or (SPECIMEN_LABELS.fullmatch(series.title) and 1 < len(labels) <= len(points) / _MIN_RUN):
            fix = f"keep only the readings of {'greys' if are_colours else 'one'}"
            raise LayoutError(f"{data.grid.source}: {data.kind} {series} mixes {listed(labels)}", fix=fix)


def refuse_different_runs(data: Data, levels: Numbers, readings: Numbers) -> None:
    """Runs that stand one after another must be of the same thing."""
    runs = _runs({point: levels[point] for point in readings})
    if len(runs) < 2 or _MIN_RUN * len(runs) > len(readings):
        return  # one run, or levels in no order
    longest = max(runs, key=len)
    curve = sorted((levels[point], readings[point]) for point in longest)
    span = _range(readings.values())
    for run in (one for one in runs if one is not longest):
        misses = {point: _miss(curve, levels[point], readings[point]) for point in run}
        is_far = sum(abs(miss) > _AGREEMENT * span for miss in misses.values()) > 1
        # Another gamma shows in the dark half, where no miss is large. A sweep that comes back only lags behind.
        clear = [miss > 0 for n, miss in misses.items() if abs(miss) > max(_DRIFT * abs(readings[n]), _NOISE * span)]
        is_to_one_side = max(clear.count(True), clear.count(False)) >= max(_MIN_RUN, len(run) // 2 + 1)
        runs_the_same_way = (levels[run[-1]] > levels[run[0]]) == (levels[longest[-1]] > levels[longest[0]])
        captions = {one[0]: data.captions.get(one[0], "") for one in (longest, run)}
        are_two_panels = all(map(SPECIMENS.search, captions.values())) and not _are_titled_alike(captions.values())
        if are_two_panels or is_far or (runs_the_same_way and is_to_one_side):
            kind, ends = "lines" if data.kind == "column" else "columns", [(one[0], one[-1]) for one in (longest, run)]
            places = (f"{kind} {n} to {last} ({quoted(captions[n])})" for n, last in sorted(ends))
            problem = " and ".join(place.removesuffix(" ('')") for place in places)
            raise LayoutError(f"{data.grid.source}: {problem} are different measurements", fix="keep one of them")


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
    """How far a reading lies above, or below, what a curve allows at its level: anything between its neighbours."""
    index = bisect_left(curve, (level, float("-inf")))
    if index == len(curve) or (index == 0 and curve[0][0] != level):
        return 0
    neighbours = [curve[index][1], curve[index if curve[index][0] == level else index - 1][1]]
    return reading - min(max(reading, min(neighbours)), max(neighbours))
