"""From a checked request to a plan. Nothing here touches hardware or changes the state."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._base.plan import BusChange, Frame, Level, PinChange, Plan, Wait
from .._base.values import Held
from .._boardfile.description import BoardFile
from .._boardfile.names import Request
from ..chips._chip import Chip, Settings, Words
from .frames import Addressed, Framer
from .state import Change, State
from .transitions import Codes, check_descending, in_safe_order, must_wait, ramp

_new_tuple: Any = tuple.__new__  # twice as fast as a NamedTuple's own constructor


def settings_now(chip: Chip, state: State) -> dict[str, Held]:
    """A chip's settings from the record, and from the board file where there is none."""
    return {name: state.values.get(f"{chip.name}.{name}", value) for name, value in chip.startup_settings.items()}


def with_setup_words(board: BoardFile, state: State, request: Request) -> Request:
    """Add each chip's present mode or control word, and its pins, to a request."""
    settings = {
        f"{chip.name}.{name}": value
        for chip in board.chips.values()
        for name, value in settings_now(chip, state).items()
        if chip._HAS_SETUP_WORD or chip._SETTINGS[name].role
    }
    return Request(request.codes, settings | request.settings)


def plan_write(board: BoardFile, state: State, request: Request, *, jump: bool = False, ramps: bool = True) -> Change:
    codes, outputs, chips = request.codes, board.outputs, board.chips
    check_descending(board.descending, state, codes)
    busy = {chips[name] for name in {outputs[name].chip for name in codes}}
    asked: dict[Chip, dict[str, Held]] = {}
    for name, value in request.settings.items():
        chip, setting = board._names.settings[name]
        if chip._SETTINGS[setting].role is None:
            asked.setdefault(chip, {})[setting] = value
            busy.add(chip)
    selects = {chip.cs for chip in busy if chip.cs is not None}

    values: dict[str, Held] = {**codes, **request.settings}
    words: dict[Chip, Words] = {}
    settings: dict[Chip, Settings] = {}
    for chip in chips.values():
        if chip.cs in selects:
            now = settings_now(chip, state)
            words[chip] = chip._words(now, asked.get(chip, {}), codes, chip.cs in state.greeted)
            settings[chip] = now | asked.get(chip, {})
            for setting, value in words[chip].carried.items():
                values[f"{chip.name}.{setting}"] = value
            for setting in chip.startup_settings if chip.pins else ():
                if chip._SETTINGS[setting].role and not state.is_written(name := f"{chip.name}.{setting}"):
                    values.setdefault(name, now[setting])

    steps, pins = plan_pins(board, state, words, values) if board._pin_uses and values else ([], {})
    framer = Framer(board, state, words, codes)
    first: list[Addressed] = [(chip, "", word) for chip, its in words.items() for word in its.before]
    for chip in asked:
        if not (words[chip].before or words[chip].after or words[chip].prefixes.keys() & codes.keys()):
            first.append((chip, "", framer.idle_word(chip)))  # a setting that only rides in a channel's word

    held: Mapping[str, Any] = state.values
    stages = list(ramp(board, state, codes, jump)) if ramps and board.max_step_volts else [codes]
    settle_s = 0.0
    for number, stage in enumerate(stages):
        if number:
            steps.append(Wait(settle_s))
            held, first = {**held, **stages[number - 1]}, []
        steps += _stage_frames(board, framer, words, first, held, stage)
        unsure = state.unconfirmed if stage is codes else ()
        settle_s = max([0.0, *(_settle_s(c, words[c], settings[c], held, unsure, stage) for c in busy)])
    if last := [(chip, "", word) for chip, its in words.items() for word in its.after]:
        steps += framer.frames(last, {})
    return Change(steps, values, selects, pins, settle_s)


def plan_pins(
    board: BoardFile, state: State, written_to: Iterable[Chip], values: Mapping[str, Held]
) -> tuple[Plan, dict[str, Level]]:
    """The pins that carry settings among `values`, and those that a write needs and that are not yet in place."""
    pins = {pin: level for pin, level in _write_levels(written_to).items() if state.pins.get(pin) != level}
    for name, (chip, setting) in board._names.settings.items():
        if name in values and (role := chip._SETTINGS[setting].role):
            pins[chip.pins[role]] = chip._SETTINGS[setting].levels[values[name]]
    buffer = board._io_enable
    if buffer is None or state.pins.get(buffer.pin) == buffer.active:
        return [PinChange(pin, level) for pin, level in pins.items()], pins
    # The buffer opens to every chip at once, so all their inputs must be in place first.
    pins |= _write_levels(board.chips.values())
    steps: Plan = [*(PinChange(pin, level) for pin, level in pins.items()), BusChange("high"), buffer.turn(True)]
    return steps, pins | {buffer.pin: buffer.active}


def _write_levels(chips: Iterable[Chip]) -> dict[str, Level]:
    return {chip.pins[role]: level for chip in chips for role, level in chip._WRITE_LEVELS.items() if role in chip.pins}


def _stage_frames(
    board: BoardFile,
    framer: Framer,
    words: Mapping[Chip, Words],
    first: list[Addressed],
    held: Mapping[str, Any],
    codes: Codes,
) -> list[Frame]:
    if waits := must_wait(board.descending, held, codes):
        codes = in_safe_order(codes, waits)
    if len(words) == 1 and not first and not board.sdo_wired:  # one lone chip: nothing to pack
        ((chip, (prefixes, *_)),) = words.items()
        select, length = chip.cs, chip.word_bits
        return [_new_tuple(Frame, (select, prefixes[name] | code, length, False)) for name, code in codes.items()]
    addressed = list(first)
    for name, code in codes.items():
        chip = board.chips[board.outputs[name].chip]
        addressed.append((chip, name, words[chip].prefixes[name] | code))
    return framer.frames(addressed, waits)


def _settle_s(
    chip: Chip, words: Words, settings: Settings, held: Mapping[str, Any], unsure: Any, codes: Codes
) -> float:
    anywhere = 1 << chip.code_bits
    moves = [
        abs(codes[name] - held[name]) if name in held and name not in unsure else anywhere
        for name in words.prefixes
        if name in codes
    ]
    return chip._settle_s(max(moves, default=0), settings)
