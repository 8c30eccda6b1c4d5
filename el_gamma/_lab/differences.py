"""How one set of values differs from another."""

from collections.abc import Mapping
from typing import NamedTuple

from .._base.values import Code, RegisterValue
from .._boardfile.board_file import BoardFile


class Difference(NamedTuple):
    """One channel or setting, before and after. `old` and `new` are codes or a setting's values; None is unknown."""

    name: str
    label: str | None
    old: RegisterValue | None
    new: RegisterValue | None
    old_volts: float | None
    new_volts: float | None

    @property
    def volts(self) -> float | None:
        """How far the output rises; None for a setting, or if either side is unknown."""
        if self.old_volts is None or self.new_volts is None:
            return None
        return self.new_volts - self.old_volts


def compare_tables(
    old: Mapping[str, RegisterValue | None],
    new: Mapping[str, RegisterValue | None],
    board: BoardFile,
    *,
    unchanged: bool = False,
) -> list[Difference]:
    """What differs between two sets of codes and settings by full name, such as `BoardFile.resolve` returns.

    Args:
        old: The values before.
        new: The values after.
        board: The board file, whose order the result has. Channels come first.
        unchanged: List the names that are equal in both too.
    """
    differences = []
    for name in dict.fromkeys([*board.outputs, *old, *new]):
        before, after = old.get(name), new.get(name)
        if before == after and (before is None or not unchanged):
            continue
        output = board.outputs.get(name)
        if output is None:
            differences.append(Difference(name, None, before, after, None, None))
            continue
        codes = [None if code is None else Code(code) for code in (before, after)]
        volts = [None if code is None else output.volts(code) for code in codes]
        differences.append(Difference(name, output.label, codes[0], codes[1], volts[0], volts[1]))
    return differences
