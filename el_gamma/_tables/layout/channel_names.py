"""Telling a channel's name from other text, and the list of channels for a file that names none."""

import re
from collections.abc import Iterable
from functools import cache

from ..._base.errors import RefusedError
from ..._boardfile.board_file import BoardFile, description_of
from ...chips._parts import FIRST_PARTS
from ..cells import MAX_TEXT_LENGTH, Cell, looks_numeric
from ..messages import option, quoted
from ..units import without_unit
from ..vocabulary import is_label

# These are fixed, so that installing a part changes how no table is read. Other names come from the board file.
_ORDERS = [tuple(part.channels) for part in FIRST_PARTS]
_CHANNELS = {name.casefold(): name for order in _ORDERS for name in order}
_CHANNELS |= {f"out{name.casefold().removeprefix('v')}": name for name in _ORDERS[0]}
_SETTINGS = {"oscillator", "trim_mv", "enabled", "outputs", "thermal_switch", "test_mode", "hsync", "vsync"}

_CHIP_AND_NAME = re.compile(r"([^\W\d][\w-]*\.)?(.+)")
_START_OF_A_PIN_NAME = re.compile(r"^v?out_?")
_DECORATION = re.compile(r"^(channel|ch|vout|out|v)")  # as in "CH A" and "VA"
_NUMBERED = re.compile(r"(.*?)(\d{1,4})(\D*)")
_RANGE = re.compile(r"\.\.|[-–]")


class ChannelNames:
    """Knows the usual names, and a board's own. With `takes_any_label`, whatever looks like a label is a name too."""

    def __init__(self, board: BoardFile | None, *, takes_any_label: bool = False) -> None:
        self.board_file, self.takes_any_label = board, takes_any_label
        self.board = description_of(board).names if board else None
        self.chips = {name.casefold(): name for name in board.chips} if board else {}
        self.spellings = list(self.board.spellings()) if self.board else []
        self._settings = _SETTINGS | set(map(_short_name, self.board.settings if self.board else ()))
        self._bare_spellings = set(map(_letters_and_digits, (*self.spellings, *_CHANNELS, *_SETTINGS)))
        self.meanings = cache(self._meanings)
        self.on_the_board = cache(self.board.meanings if self.board else lambda _: [])  # A may stand for thousands

    def _meanings(self, text: str) -> frozenset[str]:
        """What a text could stand for. Two spellings of one channel have a meaning in common."""
        if self.on_the_board(text) or looks_numeric(text):
            return frozenset(() if looks_numeric(text) else self.on_the_board(text))
        name = _short_name(text)
        is_known = name in _CHANNELS or name in _SETTINGS or (self.takes_any_label and is_label(text))
        return frozenset([_CHANNELS.get(name, name)] if is_known else [])

    def is_name(self, text: str) -> bool:
        return bool(self.meanings(text))

    def holds_name(self, cell: Cell | None) -> bool:
        return cell is not None and not cell.numeric and bool(self.meanings(cell.text))

    def are_the_same(self, one: str, other: str) -> bool:
        return not self.meanings(one).isdisjoint(self.meanings(other))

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

    def could_be_name(self, text: str) -> bool:
        """Whether someone may have meant a channel by it."""
        is_like_one = self.is_name(text) or self.resembles_name(text) or (" " not in text and is_label(text))
        return is_like_one and not looks_numeric(text)

    def chip_called(self, text: str) -> str | None:
        """The board's chip that a title such as "upper", "[upper]" or "Chip upper (V)" names."""
        return self.chips.get(text.casefold().strip("[]: ")) or self.chips.get(without_unit(text).removeprefix("chip "))

    def full(self, name: str, place: str) -> str:
        """The board's own name for a channel, or its refusal. Without a board, any name will do."""
        try:
            return self.board.full(name) if self.board else name.casefold()
        except RefusedError as error:
            raise RefusedError(f"{place}: {error.problem}", fix=error.fix) from error

    def expand(self, channels: str | Iterable[str]) -> list[str]:
        """The names in a list such as "A-I,R-J,VCOM", in its order."""
        items = map(str, channels) if isinstance(channels, Iterable) else ()
        items = map(str.strip, channels.split(",") if isinstance(channels, str) else items)
        names: dict[str, str] = {}
        for name in (name for item in items if item for name in self._expand_item(item)):
            full_name = self.full(name, option("channels"))
            if full_name in names:
                raise RefusedError(f"{option('channels')} names {name} twice", fix="name each channel once")
            names[full_name] = name
        if not names:
            raise RefusedError(f"{option('channels')} names no channel", fix="write a list such as A-R, or A-I,R-J")
        return list(names.values())

    def _expand_item(self, item: str) -> list[str]:
        if self.is_name(item) or len(item) > MAX_TEXT_LENGTH or not _RANGE.search(item):
            return [item]
        for dash in _RANGE.finditer(item):  # a chip's name or a label may hold a dash of its own
            chip, dot, first = item[: dash.start()].strip().rpartition(".")
            last = item[dash.end() :].strip().removeprefix(chip + dot)
            if "." not in last and (names := _names_between(first, last)):
                return [chip + dot + name for name in names]
        if self.board is None and is_label(item):
            return [item]
        problem = f"{option('channels')}: {quoted(item)} is no channel and no range"
        raise RefusedError(problem, fix="write one such as A-R or GMA1-GMA18")


def _names_between(first: str, last: str) -> list[str]:
    """A to R, or GMA1 to GMA18 or to 18, either way."""
    ends = [_CHANNELS.get(_short_name(name), "") for name in (first, last)]
    if order := next((order for order in _ORDERS if set(ends) <= set(order)), None):
        return [order[n] for n in _from_to(*map(order.index, ends))]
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
