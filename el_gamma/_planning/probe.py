"""Measuring a chain's length by how late SDO repeats SDI."""

from typing import NamedTuple

from .._base.errors import CheckError, RefusedError, by_interface
from .._base.plan import Frame, Plan
from .._base.values import RegisterValue
from .._boardfile.description import Description
from .._boardfile.names import Request
from ..chips._spec import ChipSpec
from .frames import join
from .order import Codes, check_descending
from .pins import plan_pins
from .ramps import refuse_blind_steps
from .state import Change, State, one_after_another, pin_change

_SPARE_CHIPS = 32  # a chain can be this much longer than declared and still be measured
_MARKS = (0x155, 0x2AA, 0x0F0, 0x30F)  # flipped in the code's bits only, so that the marked words stay valid


class ChainLength(NamedTuple):
    """`found` is None if nothing that was sent came back."""

    select: int
    declared: int
    found: int | None


def plan_probe(board: Description, state: State, table: Request, jump: bool) -> Change:
    """One frame for each wired select: marked words, padding, then words that the declared chips hold already."""
    if board.bus == "i2c":
        raise RefusedError(
            "probe measures chains on SPI, and this board is on I2C",
            fix="to see whether its chips answer, "
            + by_interface(script="call board.read()", prompt="run `gammactl read`"),
        )
    if not board.sdo_wired:
        raise RefusedError("probe needs the last SDO wired back to the host, and `sdo_wired = [0]` in the board file")
    chips = [chip for select in sorted(board.sdo_wired) for chip in board.chains[select]]
    codes: dict[str, int] = {}
    settings: dict[str, RegisterValue] = {}
    word_of = {}
    for chip in chips:
        name, codes[name] = _value_to_end_on(chip, state, table.codes)
        words = chip.spi.words(state.settings(board.settings_of[chip]), {}, {}, was_written_to=True)
        word_of[chip] = words.prefixes[name] | codes[name]
        settings |= {chip.full_name(setting): value for setting, value in words.carried.items()}
    check_descending(board.descending, state, codes)
    if not jump:
        refuse_blind_steps(board, state, codes)
    frames: Plan = [_probing_frame(select, board.chains[select], word_of) for select in sorted(board.sdo_wired)]
    pins = pin_change(plan_pins(board, state, chips, {}))
    return one_after_another(pins, Change(frames, settings | codes, board.sdo_wired))


def _value_to_end_on(chip: ChipSpec, state: State, table: Codes) -> tuple[str, int]:
    names = [output.name for output in chip.outputs.values()]
    for name in names:
        if state.is_written(name):
            return name, int(state.held[name])
    for name in names:
        if name in table:
            return name, table[name]
    raise RefusedError(
        f"the probe's select pulse latches a word into {chip.name}, and none of its values is known for certain",
        fix="give a table: " + by_interface(script="board.probe(table)", prompt="gammactl probe TABLE"),
    )


def _probing_frame(select: int, chain: list[ChipSpec], word_of: dict[ChipSpec, int]) -> Frame:
    last = chain[-1]
    code_mask = (1 << last.driver.code_bits) - 1
    words = [word_of[chip] for chip in chain]
    words += [word_of[last]] * _SPARE_CHIPS
    words += [word_of[last] ^ (mark & code_mask) for mark in _MARKS]
    return Frame(select, join(words, last.word_bits), last.word_bits * len(words), read=True)


def chain_lengths(board: Description, plan: Plan, replies: list[int]) -> list[ChainLength]:
    """Read the replies to a probe. Raise CheckError if a chain is not as long as the board file says."""
    frames = [step for step in plan if isinstance(step, Frame)]
    lengths = [_measure(board.chains[frame.select], frame, reply) for frame, reply in zip(frames, replies, strict=True)]
    for select, declared, found in lengths:
        if found != declared:
            seen, fix = ("no echo", "check the SDO wire and the power") if found is None else (found, "")
            raise CheckError(
                f"select {select}: expected a chain of {declared} by the board file, found {seen}", fix=fix
            )
    return lengths


def _measure(chain: list[ChipSpec], frame: Frame, reply: int) -> ChainLength:
    for chips in range(len(chain) + _SPARE_CHIPS + 1):
        delay = chain[0].word_bits * chips
        after_the_delay = reply % (1 << (frame.length - delay))
        if after_the_delay == frame.bits >> delay:
            return ChainLength(frame.select, len(chain), chips)
    return ChainLength(frame.select, len(chain), None)
