"""Values that were stored earlier, in the record or in a file, checked against today's board file.

A code gives a voltage only together with its basis: the chip's references, and the channel's gain and offset.
"""

from collections.abc import Mapping
from typing import Any, Literal, Self

from .._base.advice import how_to
from .._base.errors import RefusedError
from .._base.table import ChoiceError
from .._base.values import Code, RegisterValue, is_number
from .description import Description
from .names import Request

Keep = Literal["volts", "codes"] | None
Basis = Mapping[str, float]
_KEEP_CHOICES = ("volts", "codes")


class StaleCode(int):
    """A code that was stored under another basis than the board file now gives.

    It equals only the same code under the same basis, since any other is another voltage.
    """

    basis: Basis

    def __new__(cls, code: int, basis: Basis) -> Self:
        stale = super().__new__(cls, code)
        stale.basis = basis
        return stale

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StaleCode) and int(self) == int(other) and self.basis == other.basis

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = int.__hash__


def basis_of(board: Description, name: str, code: object = None) -> Basis:
    """The basis that gives a channel's code its meaning: a stale code's own, or else the board file's."""
    if isinstance(code, StaleCode):
        return code.basis
    return board.chip_of[name].basis[board.outputs[name].pin]


def code_from(board: Description, name: str, code: Any, basis: Any) -> int:
    """A stored code, which is a StaleCode if its basis is not today's. RefusedError if either is damaged."""
    today = basis_of(board, name)
    if type(code) is not int or not 0 <= code <= board.outputs[name].top:
        raise RefusedError(f"{name}: {code!r} is not a code from 0 to {board.outputs[name].top}")
    if basis == today:
        return code
    if not isinstance(basis, Mapping) or basis.keys() != today.keys() or not all(map(is_number, basis.values())):
        raise RefusedError(f"{name}: expected a number for each of {', '.join(today)}")
    return StaleCode(code, basis)


def volts_of(board: Description, name: str, code: int) -> float:
    """What a code gave when it was stored."""
    if isinstance(code, StaleCode):
        return board.chip_of[name].volts_under(code.basis, code)
    return board.outputs[name].volts(code)


def request_for(board: Description, values: Mapping[str, RegisterValue], keep: Keep) -> Request:
    """Check stored values, and put them in the board file's order. `keep` says what becomes of a stale code."""
    if keep not in (None, *_KEEP_CHOICES):
        raise RefusedError(f"keep={keep!r} is not a choice", fix='use "volts" or "codes"')
    wanted: dict[str, RegisterValue] = {}
    for name in board.outputs:
        code = values.get(name)
        if isinstance(code, StaleCode) and keep is None:
            raise ChoiceError(why_stale(board, name, code), fix=how_to("keep"), option="keep", choices=_KEEP_CHOICES)
        if isinstance(code, StaleCode) and keep == "volts":
            wanted[name] = volts_of(board, name, code)
        elif code is not None:
            wanted[name] = Code(code)
    wanted |= {name: values[name] for name in board.settings if name in values}
    return board.names.request(wanted)


def why_stale(board: Description, name: str, code: StaleCode) -> str:
    today = basis_of(board, name)
    keys = [key for key in today if today[key] != code.basis[key]]

    def listed(basis: Basis) -> str:
        return " and ".join(f"{key} = {basis[key]:.10g}" for key in keys)

    return (
        f"{name} was written with {listed(code.basis)}, and the board file now has {listed(today)}, "
        f"which turns its {volts_of(board, name, code):.3f} V into {board.outputs[name].volts(code):.3f} V"
    )
