"""Measuring a chain's length by how late SDO repeats SDI."""

from typing import NamedTuple

from .._base.errors import RefusedError
from .._base.plan import Frame
from .._base.values import Held
from .._boardfile.description import BoardFile
from .._boardfile.names import Request
from .frames import join
from .state import Change, State
from .transitions import check_descending, ramp
from .writes import plan_pins, settings_now

SPARE_CHIPS = 32  # a chain can be this much longer than declared and still be measured
_MARKS = (0x155, 0x2AA, 0x0F0, 0x30F)  # flip only data bits, so the marked words stay valid


class ChainLength(NamedTuple):
    """`found` is None if nothing that was sent came back."""

    select: int
    declared: int
    found: int | None


def plan_probe(board: BoardFile, state: State, table: Request, jump: bool) -> Change:
    """One frame for each wired select: marked words, padding, then words that the declared chips hold already."""
    if not board.sdo_wired:
        raise RefusedError("probe needs the last SDO wired back to the host, and `sdo_wired = [0]` in the board file")
    frames, chips = [], []
    codes: dict[str, int] = {}
    values: dict[str, Held] = {}
    for select in sorted(board.sdo_wired):
        words = []
        for chip in board._chains[select]:
            its = chip._words(settings_now(chip, state), {}, {}, True)
            usable = [name for name in its.prefixes if state.is_written(name)]
            usable += [name for name in its.prefixes if name in table.codes]
            if not usable:
                raise RefusedError(
                    f"the probe's select pulse latches a word into {chip.name}, and none of its values is known for "
                    "certain; give a table: gammactl probe TABLE"
                )
            name = usable[0]
            codes[name] = int(state.values[name]) if state.is_written(name) else table.codes[name]
            words.append(its.prefixes[name] | codes[name])
            values |= {f"{chip.name}.{setting}": value for setting, value in its.carried.items()}
            chips.append(chip)
        words += [words[-1]] * SPARE_CHIPS + [words[-1] ^ mark for mark in _MARKS]
        frames.append(Frame(select, join(words, 16), 16 * len(words), True))
    check_descending(board.descending, state, codes)
    if board.max_step_volts:
        next(ramp(board, state, codes, jump))  # refuses a blind step; a written value does not move
    steps, pins = plan_pins(board, state, chips, {})
    return Change([*steps, *frames], values | codes, board.sdo_wired, pins)


def measure(board: BoardFile, frame: Frame, reply: int) -> ChainLength:
    declared = len(board._chains[frame.select])
    for chips in range(declared + SPARE_CHIPS + 1):
        delay = 16 * chips
        if reply & (1 << frame.length - delay) - 1 == frame.bits >> delay:
            return ChainLength(frame.select, declared, chips)
    return ChainLength(frame.select, declared, None)
