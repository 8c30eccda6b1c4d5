"""From a checked request to the plan that writes it."""

from collections.abc import Container, Mapping, Sequence, Set
from typing import Any

from .._base.errors import log
from .._base.plan import Frame, Plan, Wait, frames_of
from .._base.values import Held
from .._boardfile.description import Description
from .._boardfile.names import Request
from ..chips._driver import Settings, Words
from ..chips._spec import ChipSpec
from .frames import Framer, Word
from .order import Codes, check_descending, in_safe_order, must_wait
from .pins import plan_pins
from .ramps import ramp, refuse_blind_steps
from .state import Change, State, pin_change


def plan_write(board: Description, state: State, request: Request, *, jump: bool = False, ramps: bool = True) -> Change:
    """`jump` allows a step of unknown size in spite of max_step_volts. Without `ramps`, that key is ignored."""
    check_descending(board.descending, state, request.codes)
    write = _Write(board, state, request)
    if ramps and not jump:
        refuse_blind_steps(board, state, request.codes)
    stages = ramp(board, state, request.codes) if ramps else [request.codes]
    values = write.values_afterwards()
    steps, settle_s = write.frames_and_waits(stages)
    if not (board.pins.uses and values):
        return Change(steps, values, write.selects, {}, settle_s)
    pins = pin_change(plan_pins(board, state, write.words, values))
    return Change(pins.steps + steps, values, write.selects, pins.pins, settle_s)


def with_setup_words(board: Description, state: State, request: Request) -> Request:
    """Add each chip's present mode or control word, and the settings on its pins, to a request."""
    settings = {
        name: state.setting(setting)
        for name, setting in board.settings.items()
        if setting.pin or setting.chip.driver.has_setup_word
    }
    return Request(request.codes, settings | request.settings)


def without_locked_channels(
    board: Description, state: State, request: Request, among: Container[str] | None = None
) -> tuple[Request, list[str]]:
    """Leave out, with a warning, the channels that their chip does not allow to be loaded now. Return those too."""
    asked = _settings_for_words(board, request)
    locked = []
    for chip in board.chips.values():
        now = state.settings(board.settings_of[chip])
        for channel, reason in chip.driver.locked_channels(now, asked.get(chip, {})).items():
            name = chip.full_name(channel)
            if name in request.codes and (among is None or name in among):
                log.warning("%s is not sent: %s; `gammactl restore` sends it once that is allowed", name, reason)
                locked.append(name)
    codes = {name: code for name, code in request.codes.items() if name not in locked}
    return Request(codes, request.settings), locked


def _settings_for_words(board: Description, request: Request) -> dict[ChipSpec, dict[str, Held]]:
    """The request's settings that no pin carries, by chip and short name."""
    by_chip: dict[ChipSpec, dict[str, Held]] = {}
    for name, value in request.settings.items():
        setting = board.settings[name]
        if setting.pin is None:
            by_chip.setdefault(setting.chip, {})[setting.short_name] = value
    return by_chip


class _Write:
    """One request, shared out among the chips. Every chip on a select takes part, with something new or not."""

    def __init__(self, board: Description, state: State, request: Request) -> None:
        self._board = board
        self._state = state
        self._request = request
        self._asked = _settings_for_words(board, request)
        self._chips_with_news = {*map(board.chip_of.__getitem__, request.codes), *self._asked}
        self.selects = {chip.cs for chip in self._chips_with_news if chip.cs is not None}
        self.words: dict[ChipSpec, Words] = {}
        self._settings: dict[ChipSpec, Settings] = {}  # as they will be
        for chip in board.chips.values():
            if chip.cs in self.selects:
                now, asked = state.settings(board.settings_of[chip]), self._asked.get(chip, {})
                self.words[chip] = chip.driver.words(now, asked, request.codes, chip.cs in state.selects_written_to)
                self._settings[chip] = now | asked
        self._framer = Framer(board, state, self.words, request.codes)
        self._opening_words = self._words_before_the_channels()

    def values_afterwards(self) -> dict[str, Held]:
        """The request, the settings that ride in its words, and those on pins that are not yet known to be set."""
        values: dict[str, Held] = {**self._request.codes, **self._request.settings}
        for chip, words in self.words.items():
            for short_name, value in words.carried.items():
                values[chip.full_name(short_name)] = value
            if not chip.pins:
                continue
            for short_name, value in self._settings[chip].items():
                name = chip.full_name(short_name)
                if self._board.settings[name].pin and not self._state.is_written(name):
                    values.setdefault(name, value)
        for sharers in self._board.names.settings_that_share_a_pin:
            self._agree(sharers, values)
        return values

    def _agree(self, sharers: Sequence[str], values: dict[str, Held]) -> None:
        """One pin has one level, so what is sent to one of these settings is true of them all."""
        being_sent = [name for name in sharers if name in values]
        asked_for = [name for name in sharers if name in self._request.settings]
        if being_sent:
            values |= dict.fromkeys(sharers, values[(asked_for or being_sent)[0]])

    def frames_and_waits(self, stages: Sequence[Codes]) -> tuple[Plan, float]:
        """The stages of a ramp with a wait between each two, and the time that the last takes to settle."""
        *earlier_stages, last_stage = stages
        steps: Plan = []
        held: Mapping[str, Any] = self._state.held
        opening_words = self._opening_words
        for stage in earlier_stages:
            steps += self._frames(opening_words, held, stage)
            steps.append(Wait(self._settle_s(held, stage, unconfirmed=set())))
            held = {**held, **stage}
            opening_words = []
        steps += self._frames(opening_words, held, last_stage)
        closing_words = [Word(chip, bits) for chip, words in self.words.items() for bits in words.after]
        if closing_words:
            steps += self._framer.frames(closing_words, {})
        return steps, self._settle_s(held, last_stage, self._state.unconfirmed)

    def _words_before_the_channels(self) -> list[Word]:
        opening = [Word(chip, bits) for chip, words in self.words.items() for bits in words.before]
        for chip in self._asked:
            words = self.words[chip]
            gets_a_word = words.before or words.after or words.prefixes.keys() & self._request.codes.keys()
            if not gets_a_word:  # its setting can only ride in a channel's word
                opening.append(Word(chip, self._framer.harmless_word(chip, {})))
        return opening

    def _frames(self, opening_words: list[Word], held: Mapping[str, Any], codes: Codes) -> list[Frame]:
        waits = must_wait(self._board.descending, held, codes)
        if waits:
            codes = in_safe_order(codes, waits)
        if len(self.words) == 1 and not opening_words and not self._board.sdo_wired:
            return self._frames_for_a_lone_chip(codes)
        words = list(opening_words)
        for name, code in codes.items():
            chip = self._board.chip_of[name]
            words.append(Word(chip, self.words[chip].prefixes[name] | code, name))
        return self._framer.frames(words, waits)

    def _frames_for_a_lone_chip(self, codes: Codes) -> list[Frame]:
        """The usual case, which has nothing to pack."""
        ((chip, words),) = self.words.items()
        assert chip.cs is not None
        prefixes = words.prefixes
        return frames_of(chip.cs, chip.word_bits, [prefixes[name] | code for name, code in codes.items()])

    def _settle_s(self, held: Mapping[str, Any], codes: Codes, unconfirmed: Set[str]) -> float:
        longest_s = 0.0
        for chip in self._chips_with_news:
            names = codes.keys() if len(self.words) == 1 else codes.keys() & self.words[chip].prefixes.keys()
            if names <= held.keys() and unconfirmed.isdisjoint(names):
                largest_move = max([abs(codes[name] - held[name]) for name in names], default=0)
            else:
                largest_move = 1 << chip.driver.code_bits  # it may start from anywhere
            longest_s = max(longest_s, chip.driver.settle_s(largest_move, self._settings[chip]))
        return longest_s
