"""From a checked request to the plan that writes it."""

from collections.abc import Container, Mapping, Sequence, Set
from typing import Any, Protocol

from .._base.advice import how_to
from .._base.errors import log
from .._base.plan import Plan, Step, Wait
from .._base.values import RegisterValue
from .._boardfile.description import Description
from .._boardfile.names import Request
from ..chips._driver import Settings
from ..chips._spec import ChipSpec
from .frames import FrameEncoder
from .order import Codes, Waits, check_descending, in_safe_order, must_wait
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
    steps, settle_s = write.steps(stages)
    if not (board.pins.uses and values):
        return Change(steps, values, write.selects, {}, settle_s)
    pins = pin_change(plan_pins(board, state, write.encoder.chips, values))
    return Change(pins.steps + steps, values, write.selects, pins.pins, settle_s)


def with_setup_words(board: Description, state: State, request: Request) -> Request:
    """Add each chip's present mode or control word, and the settings on its pins, to a request.

    Any other setting can only ride in a channel's word. If its chip has none to send, and the setting is unchanged, it
    is left for the next.
    """
    settings = {}
    for name, setting in board.settings.items():
        present, channels = state.setting(setting), [output.name for output in setting.chip.outputs.values()]
        if setting.pin or setting.chip.driver.has_setup_word:
            settings[name] = request.settings.get(name, present)
        elif name in request.settings:
            has_a_word = any(channel in request.codes or state.is_written(channel) for channel in channels)
            if has_a_word or request.settings[name] != present:
                settings[name] = request.settings[name]
    return Request(request.codes, settings)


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
                log.warning("%s is not sent: %s; once that is allowed, %s", name, reason, how_to("restore"))
                locked.append(name)
    codes = {name: code for name, code in request.codes.items() if name not in locked}
    return Request(codes, request.settings), locked


def _settings_for_words(board: Description, request: Request) -> dict[ChipSpec, dict[str, RegisterValue]]:
    """The request's settings that no pin carries, by chip and short name."""
    by_chip: dict[ChipSpec, dict[str, RegisterValue]] = {}
    for name, value in request.settings.items():
        setting = board.settings[name]
        if setting.pin is None:
            by_chip.setdefault(setting.chip, {})[setting.short_name] = value
    return by_chip


class _Encoder(Protocol):
    """What differs between the buses: how one request's codes and settings go on the wire."""

    chips: list[ChipSpec]  # those that are sent something
    carried: dict[str, RegisterValue]  # what they are sent besides the request

    def stage(self, codes: Codes, waits: Waits) -> Sequence[Step]: ...
    def closing_steps(self) -> Sequence[Step]: ...


class _Write:
    """One request, shared out among the chips."""

    def __init__(self, board: Description, state: State, request: Request) -> None:
        self._board = board
        self._state = state
        self._request = request
        self._asked = _settings_for_words(board, request)
        self._changed_chips = {*map(board.chip_of.__getitem__, request.codes), *self._asked}
        self.selects = {chip.cs for chip in self._changed_chips if chip.cs is not None}
        if board.bus == "i2c":
            from .transfers import TransferEncoder

            self.encoder: _Encoder = TransferEncoder(board, state, request.codes)
        else:
            self.encoder = FrameEncoder(board, state, request.codes, self._asked, self.selects)

    def _settings_afterwards(self, chip: ChipSpec) -> Settings:
        return self._state.settings(self._board.settings_of[chip]) | self._asked.get(chip, {})

    def values_afterwards(self) -> dict[str, RegisterValue]:
        """The request, what is carried along with it, and the settings on pins that are not yet known to be set."""
        values: dict[str, RegisterValue] = {**self._request.codes, **self._request.settings, **self.encoder.carried}
        for chip in self.encoder.chips:
            if not chip.pins:
                continue
            for short_name, value in self._settings_afterwards(chip).items():
                name = chip.full_name(short_name)
                if self._board.settings[name].pin and not self._state.is_written(name):
                    values.setdefault(name, value)
        for sharers in self._board.names.settings_that_share_a_pin:
            self._agree(sharers, values)
        return values

    def _agree(self, sharers: Sequence[str], values: dict[str, RegisterValue]) -> None:
        """One pin has one level, so what is sent to one of these settings is true of them all."""
        being_sent = [name for name in sharers if name in values]
        asked_for = [name for name in sharers if name in self._request.settings]
        if being_sent:
            values |= dict.fromkeys(sharers, values[(asked_for or being_sent)[0]])

    def steps(self, stages: Sequence[Codes]) -> tuple[Plan, float]:
        """The stages of a ramp with a wait between each two, and the time that the last takes to settle."""
        *earlier_stages, last_stage = stages
        steps: Plan = []
        held: Mapping[str, Any] = self._state.held
        for stage in earlier_stages:
            steps += self._stage(held, stage)
            steps.append(Wait(self._settle_s(held, stage, unconfirmed=set())))
            held = {**held, **stage}
        steps += self._stage(held, last_stage)
        steps += self.encoder.closing_steps()
        return steps, self._settle_s(held, last_stage, self._state.unconfirmed)

    def _stage(self, held: Mapping[str, Any], codes: Codes) -> Sequence[Step]:
        waits = must_wait(self._board.descending, held, codes)
        return self.encoder.stage(in_safe_order(codes, waits) if waits else codes, waits)

    def _settle_s(self, held: Mapping[str, Any], codes: Codes, unconfirmed: Set[str]) -> float:
        longest_s = 0.0
        for chip in self._changed_chips:
            names: Set[str] = codes.keys()
            if len(self._changed_chips) > 1:
                names = {name for name in codes if self._board.chip_of[name] is chip}
            if names <= held.keys() and unconfirmed.isdisjoint(names):
                largest_move = max([abs(codes[name] - held[name]) for name in names], default=0)
            else:
                largest_move = 1 << chip.driver.code_bits  # it may start from anywhere
            longest_s = max(longest_s, chip.driver.settle_s(largest_move, self._settings_afterwards(chip)))
        return longest_s
