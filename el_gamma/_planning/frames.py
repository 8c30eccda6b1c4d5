"""From codes to SPI frames. In a chain every chip latches a word on every pulse, and no word does nothing."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from .._base.advice import how_to
from .._base.errors import RefusedError, by_interface
from .._base.plan import Frame, frames_of
from .._base.values import RegisterValue
from .._boardfile.description import Description
from ..chips._driver import Settings
from ..chips._spec import ChipSpec
from ..chips._spi import Words
from .order import Codes, Waits
from .state import State


class IdleChipError(RefusedError):
    """A chip of a chain would have to be sent a guess."""

    def __init__(self, chip: ChipSpec, fix: str) -> None:
        super().__init__(
            f"{chip.name} must be sent a channel's value too (the {chip.part} has no word that does nothing), and "
            "none is known for certain",
            fix=fix,
        )
        self.chip = chip


class Word(NamedTuple):
    chip: ChipSpec
    bits: int
    channel: str = ""  # its full name, if the word loads one


def join(words: Sequence[int], word_bits: int) -> int:
    """One frame's bits from words listed host side first. The first word sent lands in the last chip."""
    bits = 0
    for word in reversed(words):
        bits = bits << word_bits | word
    return bits


class FrameEncoder:
    """One request's frames, a stage of its ramp at a time. Every chip on a select takes part, changed or not."""

    def __init__(
        self,
        board: Description,
        state: State,
        codes: Codes,
        asked: Mapping[ChipSpec, Settings],
        selects: Collection[int],
    ) -> None:
        self._board = board
        self._words: dict[ChipSpec, Words] = {}
        self.carried: dict[str, RegisterValue] = {}  # the settings that ride in the words
        for chip in board.chips.values():
            if chip.cs in selects:
                now, was_written_to = state.settings(board.settings_of[chip]), chip.cs in state.selects_written_to
                words = self._words[chip] = chip.spi.words(now, asked.get(chip, {}), codes, was_written_to)
                for short_name, value in words.carried.items():
                    self.carried[chip.full_name(short_name)] = value
        self.chips = list(self._words)
        self._packer = _Packer(board, state, self._words, codes)
        self._opening_words = [Word(chip, bits) for chip, words in self._words.items() for bits in words.before]
        for chip in asked:
            words = self._words[chip]
            if not (words.before or words.after or words.prefixes.keys() & codes.keys()):
                # Its setting can only ride in a channel's word.
                self._opening_words.append(Word(chip, self._packer.harmless_word(chip, {})))

    def stage(self, codes: Codes, waits: Waits) -> Sequence[Frame]:
        words, self._opening_words = self._opening_words, []
        if len(self._words) == 1 and not words and not self._board.sdo_wired:
            return self._frames_for_a_lone_chip(codes)
        for name, code in codes.items():
            chip = self._board.chip_of[name]
            words.append(Word(chip, self._words[chip].prefixes[name] | code, name))
        return self._packer.frames(words, waits)

    def closing_steps(self) -> Sequence[Frame]:
        words = [Word(chip, bits) for chip, words in self._words.items() for bits in words.after]
        return self._packer.frames(words, {}) if words else ()

    def _frames_for_a_lone_chip(self, codes: Codes) -> list[Frame]:
        """The usual case, which has nothing to pack."""
        ((chip, words),) = self._words.items()
        assert chip.cs is not None
        prefixes = words.prefixes
        return frames_of(chip.cs, chip.spi.word_bits, [prefixes[name] | code for name, code in codes.items()])


class _Packer:
    """Packs one request's words, and remembers what each chip can harmlessly be sent again."""

    def __init__(self, board: Description, state: State, words: Mapping[ChipSpec, Words], codes: Codes) -> None:
        self._board = board
        self._state = state
        self._words = words
        self._codes = codes
        self._last_word: dict[ChipSpec, int] = {}

    def frames(self, words: Sequence[Word], waits: Waits) -> list[Frame]:
        """Put each word in the first frame that has room for it and is not ahead of what it waits for."""
        pulses: list[_Pulse] = []
        pulse_of: dict[str, int] = {}  # by channel
        for chip, bits, channel in words:
            assert chip.cs is not None
            place = max([pulse_of.get(neighbour, 0) for neighbour in waits[channel]]) if channel in waits else 0
            while place < len(pulses) and (pulses[place].select != chip.cs or chip in pulses[place].words):
                place += 1
            if place == len(pulses):
                pulses.append(_Pulse(chip.cs, {}))
            pulses[place].words[chip] = bits
            pulse_of[channel] = place
        return [self._frame(pulse, waits) for pulse in pulses]

    def harmless_word(self, chip: ChipSpec, waits: Waits) -> int:
        """A word that gives a chip a value which it holds already, or is being sent anyway."""
        prefixes = self._words[chip].prefixes
        for name, prefix in prefixes.items():
            if self._state.is_written(name):
                return prefix | int(self._state.held[name])
        requested = [name for name in prefixes if name in self._codes]
        if not requested:
            raise self._no_harmless_word(chip)
        name = next((name for name in requested if name not in waits), requested[0])
        return prefixes[name] | self._codes[name]

    def _no_harmless_word(self, chip: ChipSpec) -> RefusedError:
        name = chip.full_name(chip.driver.channels[0])
        typed = f"add one, such as {name}=VOLTS, or apply a whole table"
        fix = by_interface(
            script=typed,
            prompt=typed,
            page=f"type a voltage for one of {chip.name}'s channels too, or load a table",
        )
        if any(output.name in self._state.held for output in chip.outputs.values()):
            fix += f", or {how_to('restore')}"
        return IdleChipError(chip, fix)

    def _frame(self, pulse: "_Pulse", waits: Waits) -> Frame:
        chain = self._board.chains[pulse.select]
        self._last_word.update(pulse.words)
        for chip in chain:
            if chip not in self._last_word:
                self._last_word[chip] = self.harmless_word(chip, waits)
        word_bits = chain[0].word_bits
        bits = join([self._last_word[chip] for chip in chain], word_bits)
        length = word_bits * len(chain)
        if pulse.select in self._board.sdo_wired:  # the first copy comes back on SDO while the second goes in
            return Frame(pulse.select, bits << length | bits, 2 * length, read=True)
        return Frame(pulse.select, bits, length)


class _Pulse(NamedTuple):
    select: int
    words: dict[ChipSpec, int]
