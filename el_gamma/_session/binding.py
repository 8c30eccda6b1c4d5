"""Between a board's names and the record, which knows only selects, parts and places in a chain."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from .._base.errors import RefusedError, log
from .._base.values import Held, is_number
from .._boardfile.description import Description
from .._planning.state import Power, StaleCode, State
from ..chips._spec import ChipSpec
from .record import SECTIONS, Record

Marks = Mapping[str, str]  # the mark of each pin's last move


class Binding:
    """A select that held other parts gives nothing, and its entry is left alone until this board writes there."""

    def __init__(self, board: Description, select_name: Callable[[int], str]) -> None:
        self._board = board
        self._groups = {select_name(select): chain for select, chain in board.chains.items()}
        for chip in board.chips.values():
            if chip.cs is None:
                wires = " ".join(f"{role}={pin}" for role, pin in sorted(chip.pins.items()))
                self._groups[f"pins {wires}"] = [chip]
        self._supply_pins = [supply.pin for supply in board.pins.supplies]
        self._ours: set[str] = set()  # the entries that describe this board

    def load(self, record: Record, state: State, marks: Marks) -> None:
        """Fill in a state whose pins are known."""
        powers: set[Power] = set()
        for key, chain in self._groups.items():
            entry = record.selects.get(key)
            if entry is not None and [chip["part"] for chip in entry["chips"]] == [chip.part for chip in chain]:
                self._ours.add(key)
                powers.add(self._load_entry(record, entry, chain, state, marks))
            elif chain[0].cs is not None:  # a chip with only pins has nothing to set up
                powers.add("unknown")
        if "down" in powers:
            state.power = "down"
        elif powers == {"up"}:
            state.power = "up"
        self._doubt_settings_whose_pins_disagree(state)

    def _load_entry(self, record: Record, entry: Any, chain: Sequence[ChipSpec], state: State, marks: Marks) -> Power:
        supply_has_moved = _any_has_moved(self._supply_pins, entry["supply_marks"], marks)
        reset_has_moved = _any_has_moved(_reset_pins(chain), entry["reset_marks"], marks)
        for chip, stored in zip(chain, entry["chips"], strict=True):
            try:
                sections = {section: _read_section(chip, stored[section]) for section in SECTIONS}
            except RefusedError:
                log.warning("the record %s is damaged, so %s counts as unknown", record.path, chip.name)
                continue
            _take_in(state, sections)
            if supply_has_moved or reset_has_moved:
                state.lose_trust(sections["written"])
            if any(type(value) is int for section in SECTIONS for value in stored[section].values()):
                record.needs_saving = True  # codes from format 1 get this board file's references now
        return "unknown" if supply_has_moved else entry["power"]

    def _doubt_settings_whose_pins_disagree(self, state: State) -> None:
        for name, setting in self._board.settings.items():
            if setting.pin and name in state.held and state.pins.get(setting.pin) != setting.levels[state.held[name]]:
                state.lose_trust([name])

    def store(self, record: Record, state: State, marks: Marks, chips_written_to: Collection[str]) -> None:
        for key, chain in self._groups.items():
            earlier = record.selects[key] if key in self._ours else {"supply_marks": {}, "reset_marks": {}}
            if key not in self._ours and not any(chip.name in chips_written_to for chip in chain):
                continue
            self._ours.add(key)
            record.selects[key] = {
                "power": state.power,
                "supply_marks": _marks_to_store(self._supply_pins, earlier["supply_marks"], marks),
                "reset_marks": _marks_to_store(_reset_pins(chain), earlier["reset_marks"], marks),
                "chips": [_stored_chip(chip, state) for chip in chain],
            }


def _reset_pins(chips: Sequence[ChipSpec]) -> list[str]:
    return [chip.reset_pin for chip in chips if chip.reset_pin]


def _any_has_moved(pins: Sequence[str], marks_then: Marks, marks_now: Marks) -> bool:
    """Of this board file's pins, and of any that only an earlier one named for these chips."""
    to_compare = {*pins, *(marks_then.keys() & marks_now.keys())}
    return any(marks_then.get(pin) != marks_now.get(pin) for pin in to_compare)


def _marks_to_store(pins: Sequence[str], marks_then: Marks, marks_now: Marks) -> dict[str, str | None]:
    """A pin that this board file does not name is watched until it has moved once: it may have been rewired."""
    unmoved: dict[str, str | None] = {pin: mark for pin, mark in marks_then.items() if marks_now.get(pin, mark) == mark}
    return unmoved | {pin: marks_now.get(pin) for pin in pins}


def _take_in(state: State, sections: Mapping[str, dict[str, Held]]) -> None:
    state.held |= sections["written"] | sections["unconfirmed"]
    state.lose_trust(sections["unconfirmed"])
    for section in ("meant", "before_last_write", "before_power_down"):
        getattr(state, section).update(sections[section])


def _read_section(chip: ChipSpec, stored: Mapping[str, Any]) -> dict[str, Held]:
    """Values by full name, or RefusedError if one is damaged."""
    values: dict[str, Held] = {}
    for name, value in stored.items():
        if name in chip.outputs:
            values[chip.full_name(name)] = _read_code(chip, name, value)
        elif name in chip.startup_settings:
            values[chip.full_name(name)] = chip.driver.settings[name].parse(value)
    return values


def _read_code(chip: ChipSpec, channel: str, stored: Any) -> int:
    todays_basis = chip.basis[channel]
    basis = dict(stored) if isinstance(stored, dict) else {"code": stored, **todays_basis}
    code = basis.pop("code", None)
    if type(code) is not int or not 0 <= code <= chip.outputs[channel].top:
        raise RefusedError(channel)
    if basis == todays_basis:
        return code
    if basis.keys() != todays_basis.keys() or not all(map(is_number, basis.values())):
        raise RefusedError(channel)
    return StaleCode(code, basis)


def _stored_chip(chip: ChipSpec, state: State) -> dict[str, Any]:
    stored: dict[str, Any] = {"part": chip.part} | {section: {} for section in SECTIONS}
    for short_name in (*chip.outputs, *chip.startup_settings):
        name = chip.full_name(short_name)
        sections = {
            "unconfirmed" if name in state.unconfirmed else "written": state.held,
            "meant": state.meant,
            "before_last_write": state.before_last_write,
            "before_power_down": state.before_power_down,
        }
        for section, values in sections.items():
            if name in values:
                stored[section][short_name] = _stored_value(chip, short_name, values[name])
    return stored


def _stored_value(chip: ChipSpec, short_name: str, value: Held) -> object:
    if short_name not in chip.outputs:
        return value
    basis = value.basis if isinstance(value, StaleCode) else chip.basis[short_name]
    return {"code": int(value), **basis}
