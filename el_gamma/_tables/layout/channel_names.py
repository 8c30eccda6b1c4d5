"""Telling a channel's name from other text, and the list of channels for a file that names none."""

import re
from collections.abc import Iterable, Sequence

from ..._base.errors import RefusedError
from ..._boardfile.board_file import BoardFile, description_of
from ..cells import LONGEST_TEXT, Cell, looks_numeric, quoted
from ..units import without_unit
from ..vocabulary import is_label

_ORDERS = ((*"ABCDEFGHIJKLMNOPQR", "VCOM"), ("VAO1", "VAO2"))
_CHIP_AND_NAME = re.compile(r"([^\W\d][\w-]*\.)?(.+)")
_START_OF_A_PIN_NAME = re.compile(r"^v?out_?")
_DECORATION = re.compile(r"^(channel|ch|vout|out|v)")  # as in "CH A" and "VA"
_NUMBERED = re.compile(r"(.*?)(\d{1,4})(\D*)")
_RANGE = re.compile(r"\.\.|[-–]")


class ChannelNames:
    """Knows the channels and settings of every part, and a board's own labels and chips.

    `takes_any_label` is for a file with no known name: whatever looks like a label is then a name.
    """

    def __init__(self, board: BoardFile | None, *, takes_any_label: bool = False) -> None:
        self.takes_any_label = takes_any_label
        self.has_several_chips = board is not None and len(board.chips) > 1
        self._board = description_of(board).names if board else None
        self._chips = {name.casefold(): name for name in board.chips} if board else {}
        self._settings = {
            "oscillator",
            "trim_mv",
            "enabled",
            "outputs",
            "thermal_switch",
            "test_mode",
            "hsync",
            "vsync",
        }
        self._channels = {name.casefold(): name for name in (*_ORDERS[0], *_ORDERS[1])}
        self._channels |= {f"out{name.casefold().removeprefix('v')}": name for name in _ORDERS[0]}
        self.spellings = list(self._board.spellings()) if self._board else []
        self._bare_spellings = {
            _letters_and_digits(name) for name in (*self.spellings, *self._channels, *self._settings)
        }
        self._meanings: dict[str, frozenset[str]] = {}
        self._full_names: dict[str, list[str]] = {}

    def meanings(self, text: str) -> frozenset[str]:
        """What a text could stand for. Two spellings of one channel have a meaning in common."""
        if text not in self._meanings:
            self._meanings[text] = frozenset(self._look_up(text))
        return self._meanings[text]

    def _look_up(self, text: str) -> list[str]:
        if len(text) > LONGEST_TEXT or looks_numeric(text):
            return []
        if on_the_board := self.on_the_board(text):
            return on_the_board
        name = _short_name(text)
        if name in self._channels or name in self._settings:
            return [self._channels.get(name, name)]
        return [text.casefold()] if self.takes_any_label and is_label(text) else []

    def on_the_board(self, text: str) -> list[str]:
        """The full names that a text could stand for on this board."""
        if text not in self._full_names:  # on a long chain, A stands for thousands
            self._full_names[text] = self._board.meanings(text) if self._board else []
        return self._full_names[text]

    def is_name(self, text: str) -> bool:
        return bool(self.meanings(text))

    def holds_name(self, cell: Cell | None) -> bool:
        return cell is not None and not cell.numeric and bool(self.meanings(cell.text))

    def are_the_same(self, one: str, other: str) -> bool:
        """Whether two texts can name one channel."""
        return not self.meanings(one).isdisjoint(self.meanings(other))

    def are_in_board_order(self, texts: Sequence[str]) -> bool:
        """Whether these channels come in the board's own order, or in its reverse. False without a board."""
        if self._board is None:
            return False
        given = [name for text in texts for name in self.on_the_board(text)]
        wanted = set(given)
        in_order = [name for name in self._board.outputs if name in wanted]
        return given in (in_order, in_order[::-1])

    def why_unknown(self, text: str) -> str | None:
        """The board's own words, if the text looks like a channel's name and the board does not know it."""
        if self._board is None or self.on_the_board(text) or not (is_label(text) or self.resembles_name(text)):
            return None
        try:
            self._board.full(text)
        except RefusedError as error:
            return str(error)
        return None

    def is_setting(self, text: str) -> bool:
        return _short_name(text) in self._settings

    def resembles_name(self, text: str) -> bool:
        """Whether it is a name, or would be one but for its punctuation, a prefix or a unit: V_COM, CH A, VCOM (V)."""
        if (" " in text or "(" in text) and len(rest := without_unit(text)) > 2:
            text = rest
        bare = _letters_and_digits(text)
        return bool(bare) and (bare in self._bare_spellings or _DECORATION.sub("", bare) in self._bare_spellings)

    def is_surely_meant(self, text: str) -> bool:
        """Whether it is a name, or too much like one for chance. VH may be a supply, but V_COM is a channel."""
        return self.is_name(text) or (len(text) > 2 and self.resembles_name(text))

    def is_likely_meant(self, text: str) -> bool:
        """The same, or a label that the board does not know, such as GMA40."""
        return self.is_name(text) or (len(text) > 2 and self.could_be_name(text))

    def could_be_name(self, text: str) -> bool:
        """Whether someone may have meant a channel by it."""
        if looks_numeric(text):
            return False
        return self.is_name(text) or self.resembles_name(text) or (" " not in text and is_label(text))

    def chip_called(self, text: str) -> str | None:
        """The board's chip that a title such as "upper", "[upper]" or "Chip upper (V)" names."""
        if not self._chips:
            return None
        for name in (text.casefold().strip("[]: "), without_unit(text), without_unit(text).removeprefix("chip ")):
            if name in self._chips:
                return self._chips[name]
        return None

    def expand(self, channels: str | Iterable[str]) -> list[str]:
        """The names in a list such as "A-I,R-J,VCOM", in its order."""
        if not isinstance(channels, Iterable):
            raise RefusedError(f'--channels: expected names such as "A-R"; found {channels!r}')
        items = channels.split(",") if isinstance(channels, str) else map(str, channels)
        names = [name for item in items if item.strip() for name in self._expand_item(item.strip())]
        if not names:
            raise RefusedError("--channels names no channel; write a list such as A-R, or A-I,R-J")
        seen = set()
        for name in names:
            try:
                full_name = self._board.full(name) if self._board else name.casefold()
            except RefusedError as error:
                raise RefusedError(f"--channels: {error}") from error
            if full_name in seen:
                raise RefusedError(f"--channels names {name} twice; name each channel once")
            seen.add(full_name)
        return names

    def _expand_item(self, item: str) -> list[str]:
        if self.is_name(item) or len(item) > LONGEST_TEXT or not _RANGE.search(item):
            return [item]
        for dash in _RANGE.finditer(item):  # a chip's name or a label may hold a dash of its own
            chip, dot, first = item[: dash.start()].strip().rpartition(".")
            last = item[dash.end() :].strip().removeprefix(chip + dot)
            if names := self._channels_between(first, last) or _labels_between(first, last):
                return [chip + dot + name for name in names]
        if self._board is None and is_label(item):
            return [item]
        raise RefusedError(f"--channels: {quoted(item)} is no channel and no range, such as A-R or GMA1-GMA18")

    def _channels_between(self, first: str, last: str) -> Sequence[str]:
        if "." in last:
            return ()
        start, end = (self._channels.get(_short_name(name), "") for name in (first, last))
        for order in _ORDERS:
            if start in order and end in order:
                return [order[n] for n in _from_to(order.index(start), order.index(end))]
        return ()


def _labels_between(first: str, last: str) -> list[str]:
    """GMA1 to GMA18, or to 18."""
    start, end = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
    if not start or not end or not start[1] or end[1].casefold() not in ("", start[1].casefold()) or start[3] != end[3]:
        return []
    width = min(len(start[2]), len(end[2]))  # GMA01 keeps its zero
    return [f"{start[1]}{number:0{width}}{start[3]}" for number in _from_to(int(start[2]), int(end[2]))]


def _from_to(first: int, last: int) -> range:
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _short_name(text: str) -> str:
    """Without its chip and its spaces, in lower case, and with a pin's name spelt as the datasheet does."""
    parts = _CHIP_AND_NAME.fullmatch(text.casefold())
    return _START_OF_A_PIN_NAME.sub("out", parts[2].replace(" ", "")) if parts else ""


def _letters_and_digits(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
