"""The board file's `[panel]`: which outputs feed which taps of the source driver."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from .._base.keys import Keys
from .._base.output import Output
from .._base.values import is_number
from .names import Names

_KEYS = ("levels", "taps", "positive", "negative", "centre", "ladder", "kickback")
_LEVEL = re.compile(r"(?P<decimal>[0-9]{1,9})|0x(?P<hex>[0-9a-f]{1,9})", re.IGNORECASE)


class _NoKickback(tuple[float, ...]):
    """The zeros that stand in where the file has no `kickback`."""


class Panel(NamedTuple):
    """A panel's source driver, as the board file describes it. Get it from `BoardFile.panel`.

    Of its grey `levels`, those in `taps` are fed by an output in `positive` and one in `negative`. Each such pair sits
    about `centre` plus that tap's `kickback`, in volts. `ladder` has one weight for each step between grey levels.
    """

    levels: int
    taps: tuple[int, ...]
    positive: tuple[Output, ...]
    negative: tuple[Output, ...]
    centre: float
    ladder: tuple[float, ...]
    kickback: tuple[float, ...]

    @property
    def has_kickback(self) -> bool:
        """Whether the file gives `kickback`, even as zeros."""
        return not isinstance(self.kickback, _NoKickback)


def read_panel(top_level: Keys, names: Names) -> Panel:
    keys = top_level.table("panel", _KEYS)
    levels = keys.integer("levels", low=2, high=4096)
    taps = _read_taps(keys, levels)
    positive = _read_side(keys, "positive", names)
    negative = _read_side(keys, "negative", names)
    kickback = tuple(keys.items("kickback", float)) if "kickback" in keys else _NoKickback([0.0] * len(taps))
    for key, entries in (("positive", positive), ("negative", negative), ("kickback", kickback)):
        if len(entries) != len(taps):
            raise keys.error(key, f"has {len(entries)} entries, but there are {len(taps)} taps")
    if len({*positive, *negative}) != 2 * len(taps):
        raise keys.error("negative", "a channel can feed only one tap")
    ladder = _read_ladder(keys, levels)
    return Panel(levels, taps, positive, negative, keys.number("centre"), ladder, kickback)


def _read_taps(keys: Keys, levels: int) -> tuple[int, ...]:
    taps = keys.items("taps", int)
    rising = all(lower < higher for lower, higher in pairwise(taps))
    if not taps or taps[0] != 0 or taps[-1] != levels - 1 or not rising:
        raise keys.error("taps", f"must rise from 0 to {levels - 1}")
    return tuple(taps)


def _read_side(keys: Keys, side: str, names: Names) -> tuple[Output, ...]:
    with keys.blame(side):
        return tuple(names.output(name) for name in keys.items(side, str))


def _read_ladder(keys: Keys, levels: int) -> tuple[float, ...]:
    steps = levels - 1
    ladder = keys.get("ladder", [1.0] * steps)
    if isinstance(ladder, Mapping):
        return _weights_between(_read_positions(keys, steps))
    is_a_list = isinstance(ladder, list) and len(ladder) == steps
    if not is_a_list or not all(is_number(weight) and weight > 0 for weight in ladder):
        raise keys.error(
            "ladder",
            f"needs {steps} weights above zero, one for each step",
            "or give the volts, or the resistance from grey 0, "
            f"at some levels, as in {{ 0 = 0, {levels // 4} = 410, {steps} = 1000 }}",
        )
    return tuple(ladder)


def _read_positions(keys: Keys, last: int) -> list[tuple[int, float]]:
    """How far along the ladder some levels are, by rising level."""
    table = keys.table("ladder")
    positions: dict[int, float] = {}
    for key in table:
        level = _level_named(key)
        if level is None or level > last:
            raise table.error(key, f"is not a grey level from 0 to {last}", "write hexadecimal as 0x3F")
        if level in positions:
            raise table.error(key, f"gives level {level} again")
        positions[level] = table.number(key)
    if 0 not in positions or last not in positions:
        raise keys.error("ladder", f"needs its two ends, the levels 0 and {last}")

    in_order = sorted(positions.items())
    rises = positions[last] > positions[0]
    for (level, position), (next_level, next_position) in pairwise(in_order):
        if next_position == position or (next_position > position) != rises:
            raise keys.error(
                "ladder",
                f"goes from {position:g} at level {level} to {next_position:g} at level {next_level}, but must only "
                "rise or only fall",
                "give each level's volts, or its whole resistance from grey 0",
            )
    return in_order


def _level_named(key: str) -> int | None:
    match = _LEVEL.fullmatch(key)
    if match is None:
        return None
    return int(match["hex"], 16) if match["hex"] else int(match["decimal"])


def _weights_between(positions: list[tuple[int, float]]) -> tuple[float, ...]:
    """From one given level to the next, the steps are equal."""
    weights: list[float] = []
    for (level, position), (next_level, next_position) in pairwise(positions):
        steps = next_level - level
        weights += [abs(next_position - position) / steps] * steps
    return tuple(weights)
