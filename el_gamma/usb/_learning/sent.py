"""The values that were set in the vendor's program, as the EL5625's words."""

from typing import Any, NamedTuple

from ..._base.errors import RefusedError, by_interface, log
from ..._base.files import PathLike
from ..._base.keys import Keys
from ..._base.output import Output
from ..._base.values import Code
from ..._boardfile.board_file import BoardFile, description_of
from ..._tables.reading import Entry, read_entries
from ...chips import EL5625, el5625

CODE_BITS, ADDRESS_BITS = 11, 5

# Every channel, out of order so as not to look like a counter, and enough to see a 4-bit counter wrap.
# Down this list no two of the word's 16 bits are alike or opposite.
_PATTERN = (
    *(("E", 1275), ("J", 610), ("G", 126), ("F", 1597), ("O", 543), ("R", 935), ("VCOM", 672)),
    *(("B", 472), ("C", 1976), ("P", 1876), ("K", 1668), ("D", 897), ("M", 426)),
    *(("H", 1660), ("N", 1732), ("A", 247), ("Q", 384), ("L", 1365), ("I", 1364)),
)


class SentValue(NamedTuple):
    """One value that was set: the chip's word for it, and how a message names it."""

    word: int
    text: str

    @property
    def address(self) -> int:
        return self.word >> CODE_BITS

    @property
    def code(self) -> int:
        return self.word % (1 << CODE_BITS)


def pattern() -> dict[str, Code]:
    """A code for each channel, to type into the vendor's program while it is recorded.

    They are chosen so that every bit can be told apart. Set them in this order, and with no panel attached.

    Examples:
        >>> from el_gamma import usb
        >>> list(usb.pattern())[:3], int(usb.pattern()["E"])
        (['E', 'J', 'G'], 1275)
    """
    return {channel: Code(code) for channel, code in _PATTERN}


def read_sent(path: PathLike, board: BoardFile | None, **reading: Any) -> list[SentValue]:
    """A table's values in order. Without a board file that has an EL5625, they must be codes."""
    encoder = _Encoder(board)
    notes: list[str] = []
    entries = read_entries(path, board=encoder.board, notes=notes, **reading)
    for note in notes:
        log.warning("%s", note)
    sent = []
    for entry in entries:
        try:
            sent.append(encoder.encode(entry))
        except RefusedError as error:
            raise RefusedError(f"{entry.place}: {error.problem}", fix=error.fix) from error
    return sent


class _Encoder:
    """Turns a table's entries into words, in order, since the control word holds the last value of both settings."""

    def __init__(self, board: BoardFile | None) -> None:
        if board and any(isinstance(chip, EL5625) for chip in board.chips.values()):
            self.board = board
        else:
            self.board = BoardFile(Keys({}), [EL5625(None, refh=1.0, refl=0.0)])  # only for its names
        self._knows_references = self.board is board
        self._settings: dict[str, str | float] = {"oscillator": "internal", "trim_mv": 0.0}

    def encode(self, entry: Entry) -> SentValue:
        full_name = description_of(self.board).names.full(entry.name.text)
        chip_name, _, name = full_name.partition(".")
        if not isinstance(self.board.chips[chip_name], EL5625):
            raise RefusedError(f"{full_name} is not on an EL5625")
        if name in self._settings:
            value = self._settings[name] = self.board.resolve({full_name: entry.value})[full_name]
            word = self._control_word()
        else:
            value = self._code(entry, self.board.outputs[full_name])
            word = el5625.channel_word(name, value)
        return SentValue(word, f"{name}={value} (line {entry.name.line})")

    def _control_word(self) -> int:
        external = self._settings["oscillator"] == "external"
        return el5625.control_word(external=external, trim_mv=float(self._settings["trim_mv"]))

    def _code(self, entry: Entry, output: Output) -> int:
        if not self._knows_references and not isinstance(entry.value, Code):
            fix = by_interface(
                script="pass the board file as `board`, or codes=True",
                prompt="give the board file with -b, or codes with --codes",
            )
            raise RefusedError("volts need the references", fix=fix)
        # The vendor's program knows nothing of the board file's limits.
        unlimited = Output(output.chip, output.pin, output.zero_volts, output.volts(output.top + 1), CODE_BITS)
        return unlimited.code(entry.value)
