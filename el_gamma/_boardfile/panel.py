"""The board file's `[panel]`: which outputs feed which taps of the source driver."""

from itertools import pairwise
from typing import NamedTuple

from .._base.keys import Keys
from .._base.output import Output
from .names import Names

_KEYS = ("levels", "taps", "positive", "negative", "centre", "ladder", "kickback")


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
    ladder = keys.items("ladder", float, [1.0] * steps)
    if len(ladder) != steps or min(ladder) <= 0:
        raise keys.error("ladder", f"needs {steps} weights above zero, one for each step")
    return tuple(ladder)
