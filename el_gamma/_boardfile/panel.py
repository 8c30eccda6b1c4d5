"""The board file's `[panel]`: which outputs feed which taps of the source driver."""

from itertools import pairwise
from typing import NamedTuple

from .._base.keys import Keys
from .._base.output import Output
from .names import Names

KEYS = ("levels", "taps", "positive", "negative", "centre", "ladder", "kickback")


class Panel(NamedTuple):
    """`ladder` has one weight for each step between grey levels; `kickback` has volts for each tap."""

    levels: int
    taps: tuple[int, ...]
    positive: tuple[Output, ...]
    negative: tuple[Output, ...]
    centre: float
    ladder: tuple[float, ...]
    kickback: tuple[float, ...]


def read_panel(keys: Keys, names: Names) -> Panel:
    levels = keys.integer("levels", None, 2, 4096)
    taps = keys.items("taps", int)
    if not taps or taps[0] != 0 or taps[-1] != levels - 1 or any(a >= b for a, b in pairwise(taps)):
        raise keys.error("taps", f"must rise from 0 to {levels - 1}")
    sides = []
    for side in ("positive", "negative"):
        with keys.blame(side):
            sides.append(tuple(map(names.output, keys.items(side, str))))
    kickback = keys.items("kickback", float, [0.0] * len(taps))
    for key, entries in (("positive", sides[0]), ("negative", sides[1]), ("kickback", kickback)):
        if len(entries) != len(taps):
            raise keys.error(key, f"has {len(entries)} entries, but there are {len(taps)} taps")
    if len({*sides[0], *sides[1]}) != 2 * len(taps):
        raise keys.error("negative", "a channel can feed only one tap")
    ladder = keys.items("ladder", float, [1.0] * (levels - 1))
    if len(ladder) != levels - 1 or min(ladder) <= 0:
        raise keys.error("ladder", f"needs {levels - 1} weights above zero, one for each step")
    return Panel(levels, tuple(taps), sides[0], sides[1], keys.number("centre"), tuple(ladder), tuple(kickback))
