"""The values that were set in the vendor's program, as the EL5625's words."""

from typing import NamedTuple

from .._base.errors import RefusedError
from .._base.files import PathLike
from .._base.keys import Keys
from .._base.output import Output
from .._base.values import Code
from .._boardfile.board_file import BoardFile, description_of
from .._tables.reading import Entry, read_entries
from ..chips import EL5625, el5625

# Every channel, out of order so as not to look like a counter, and enough to see a 4-bit counter wrap.
# Down this list no two of the word's 16 bits are alike or opposite.
_PATTERN = (
    *(("E", 1275), ("J", 610), ("G", 126), ("F", 1597), ("O", 543), ("R", 935), ("VCOM", 672)),
    *(("B", 472), ("C", 1976), ("P", 1876), ("K", 1668), ("D", 897), ("M", 426)),
    *(("H", 1660), ("N", 1732), ("A", 247), ("Q", 384), ("L", 1365), ("I", 1364)),
)


class Sent(NamedTuple):
    word: int
    text: str


def pattern() -> dict[str, Code]:
    """Codes to type into the vendor's program, in this order and with no panel attached."""
    return {channel: Code(code) for channel, code in _PATTERN}


def read_sent(
    path: PathLike, board: BoardFile | None, codes: bool, column: str | int | None, sheet: str | int | None
) -> list[Sent]:
    known = board if board and any(isinstance(chip, EL5625) for chip in board.chips.values()) else None
    board = known or BoardFile(Keys({}), [EL5625(None, refh=1.0, refl=0.0)])
    control: dict[str, object] = {"oscillator": "internal", "trim_mv": 0.0}
    sent = []
    for entry in read_entries(path, column, sheet, codes, board):
        try:
            full = description_of(board).names.full(entry.name.text)
            chip_name, _, name = full.partition(".")
            if not isinstance(board.chips[chip_name], EL5625):
                raise RefusedError(f"{full} is not on an EL5625")
            if name in control:
                control[name] = value = board.resolve({full: entry.value})[full]
                external, trim_mv = control["oscillator"] == "external", float(str(control["trim_mv"]))
                word = el5625.control_word(external=external, trim_mv=trim_mv)
            else:
                value = _code(entry, board.outputs[full], known is not None)
                word = el5625.channel_word(name, value)
        except RefusedError as error:
            raise RefusedError(f"{entry.place}: {error}") from error
        sent.append(Sent(word, f"{name}={value} (line {entry.name.line})"))
    return sent


def _code(entry: Entry, output: Output, has_references: bool) -> int:
    if not has_references and not isinstance(entry.value, Code):
        raise RefusedError("volts need the references: give the board file with -b, or codes with --codes")
    # The vendor's program knows nothing of the board file's limits.
    unlimited = Output(output.chip, output.pin, output.zero_volts, output.volts(output.top + 1), EL5625.code_bits)
    return unlimited.code(entry.value)
