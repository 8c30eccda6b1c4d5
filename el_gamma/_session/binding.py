"""Between a board's names and the record, which knows only selects, parts and places in a chain."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from .._base.errors import RefusedError, log
from .._base.values import RegisterValue
from .._boardfile.description import Description
from .._boardfile.stored_values import Basis, StaleCode, code_from
from .._planning.history import Entry
from .._planning.readback import Suspect, Suspects
from .._planning.state import Power, State
from ..chips._spec import ChipSpec
from .history import SIGNS_OF_DAMAGE, StoredEntry, check, stored_entry
from .links import Links
from .record import SECTIONS, Marks, marks_to_store


def chip_groups(board: Description, select_name: Callable[[int], str]) -> dict[str, list[ChipSpec]]:
    """The board's chips, under the names that the record has for their selects."""
    groups = {select_name(select): chain for select, chain in board.chains.items()}
    for chip in board.chips.values():
        if chip.cs is None:
            wires = " ".join(f"{role}={pin}" for role, pin in sorted(chip.pins.items()))
            groups[f"pins {wires}"] = [chip]
    return groups


class Binding:
    """A select that held other parts gives nothing, and is left alone until this board writes there."""

    def __init__(self, board: Description, links: Links) -> None:
        self._board = board
        self._links = links
        self._record = links.bus.record
        self._groups = chip_groups(board, links.bus.transport.select_name)
        self.parts = {select: [chip.part for chip in chain] for select, chain in self._groups.items()}
        self._supply_pins = [supply.pin for supply in board.pins.supplies]

    # The state

    def load(self, state: State) -> None:
        """Fill in a state whose pins are known."""
        marks = self._links.marks()
        self._give_old_codes_a_basis()
        powers: set[Power] = set()
        for select, chain in self._groups.items():
            if group := self._record.group(select, self.parts[select]):
                powers.add(self._load_group(group, chain, state, marks))
            elif chain[0].cs is not None:  # a chip with only pins has nothing to set up
                powers.add("unknown")
        if "down" in powers:
            state.power = "down"
        elif powers == {"up"}:
            state.power = "up"
        for name, setting in self._board.settings.items():
            if setting.pin and name in state.held and state.pins.get(setting.pin) != setting.levels[state.held[name]]:
                state.mark_unconfirmed([name])

    def _load_group(self, group: Any, chain: Sequence[ChipSpec], state: State, marks: Marks) -> Power:
        supply_has_moved = _any_has_moved(self._supply_pins, group["supply_marks"], marks)
        reset_has_moved = _any_has_moved(_reset_pins(chain), group["reset_marks"], marks)
        for chip, stored in zip(chain, group["chips"], strict=True):
            try:
                state.suspects |= _read_suspects(chip, stored)
                written, unconfirmed, intent = (self._read(chip, stored, section) for section in SECTIONS)
            except RefusedError:
                log.warning("the record %s is damaged, so %s counts as unknown", self._record.path, chip.name)
                continue
            state.held |= written | unconfirmed
            state.intent = {**state.intent, **intent}
            state.mark_unconfirmed(unconfirmed)
            if supply_has_moved or reset_has_moved:
                state.mark_unconfirmed(written)
        if self._foreign_resets_held_low(group, chain):
            return "down"  # as after a power down that could not be recorded
        return "unknown" if supply_has_moved else group["power"]

    def _foreign_resets_held_low(self, group: Any, chain: Sequence[ChipSpec]) -> set[str]:
        """The RESET pins that only another board file gives these chips, which take no word while one is low."""
        foreign = group.get("reset_marks", {}).keys() - _reset_pins(chain)
        return {pin for pin in foreign if self._links.level_of(pin, None) == "low"}

    def store(self, state: State, changed_chips: Collection[str]) -> None:
        marks = self._links.marks()
        for select, chain in self._groups.items():
            earlier = self._record.group(select, self.parts[select]) or {}
            if earlier or any(chip.name in changed_chips for chip in chain):
                # Loading made these into `power`. If they stayed, a pin that was rewired would block writes for good.
                held_low = self._foreign_resets_held_low(earlier, chain)
                resets = {pin: mark for pin, mark in earlier.get("reset_marks", {}).items() if pin not in held_low}
                self._record.selects[select] = {
                    "power": state.power,
                    "supply_marks": marks_to_store(self._supply_pins, earlier.get("supply_marks", {}), marks),
                    "reset_marks": marks_to_store(_reset_pins(chain), resets, marks),
                    "chips": [
                        _stored_chip(chip, _sections_of(state)) | _stored_suspects(chip, state) for chip in chain
                    ],
                }

    # History entries

    def read_entry(self, stored: StoredEntry) -> Entry | None:
        """This board's share of an entry. None if it has none, or if that is damaged."""
        shares = self._chips_in(stored["selects"])
        values: dict[str, RegisterValue] = {}
        replaced: dict[str, RegisterValue | None] = {}
        try:
            for chip, its in shares:
                values |= self._read(chip, its, "values")
                replaced |= dict.fromkeys(map(chip.full_name, its["before"])) | self._read(chip, its, "before")
        except RefusedError:
            log.warning("the history's entry @%d is damaged, and is left out", stored["number"])
            return None
        if not shares:
            return None
        before = {name: value for name, value in {**values, **replaced}.items() if value is not None}
        return Entry(stored["number"], stored["time"], stored["command"], stored["kind"], values, before)

    def stored_entry(self, entry: Entry) -> StoredEntry:
        sections = {"values": entry.values, "before": entry.replaced()}
        selects = {select: [_stored_chip(chip, sections) for chip in chain] for select, chain in self._groups.items()}
        return stored_entry(entry.number, entry.time, entry.command, entry.kind, selects)

    # One chip's values

    def _chips_in(self, selects: Mapping[str, list[Any]]) -> list[tuple[ChipSpec, Any]]:
        """Each of the board's chips that is among these stored ones, with what is stored of it."""
        found: list[tuple[ChipSpec, Any]] = []
        for select, chain in self._groups.items():
            stored = selects.get(select, [])
            if [chip["part"] for chip in stored] == self.parts[select]:
                found += zip(chain, stored, strict=True)
        return found

    def _give_old_codes_a_basis(self) -> None:
        """Format 1 kept none, so its codes count as written under the first board file that opens them."""
        present = {select: group["chips"] for select, group in self._record.selects.items()}
        for selects in (present, *(entry["selects"] for entry in self._record.history.recent)):
            for chip, stored in self._chips_in(selects):
                if "basis" in stored:
                    continue
                for values in (stored[section] for section in (*SECTIONS, "values", "before") if section in stored):
                    bare = [name for name in chip.outputs if type(values.get(name)) is int]
                    values.update({name: {"code": values[name], **chip.basis[name]} for name in bare})
                stored["basis"] = _usual_basis(chip)
                self._record.needs_saving = True

    def _read(self, chip: ChipSpec, stored: Any, section: str) -> dict[str, RegisterValue]:
        """Values by full name, or RefusedError if one is damaged."""
        values: dict[str, RegisterValue] = {}
        for short_name, value in stored[section].items():
            name = chip.full_name(short_name)
            if value is None and section == "before":
                continue
            if short_name in chip.outputs and isinstance(value, dict):
                basis = dict(value)
                values[name] = code_from(self._board, name, basis.pop("code", None), basis)
            elif short_name in chip.outputs:
                values[name] = code_from(self._board, name, value, stored.get("basis", chip.basis[short_name]))
            elif short_name in chip.startup_settings:
                values[name] = chip.driver.settings[short_name].parse(value)
        return values


def _reset_pins(chips: Sequence[ChipSpec]) -> list[str]:
    return [chip.reset_pin for chip in chips if chip.reset_pin]


def _any_has_moved(pins: Sequence[str], marks_then: Marks, marks_now: Marks) -> bool:
    """Of this board file's pins, and of any that only an earlier one named for these chips."""
    to_compare = {*pins, *(marks_then.keys() & marks_now.keys())}
    return any(marks_then.get(pin) != marks_now.get(pin) for pin in to_compare)


def _sections_of(state: State) -> dict[str, Mapping[str, RegisterValue]]:
    return {
        "written": {name: value for name, value in state.held.items() if name not in state.unconfirmed},
        "unconfirmed": {name: value for name, value in state.held.items() if name in state.unconfirmed},
        "intent": state.intent,
    }


def _stored_suspects(chip: ChipSpec, state: State) -> dict[str, Any]:
    """For each: its last known code, then the readings that would bear that out."""
    suspects = {name: state.suspects.get(output.name) for name, output in chip.outputs.items()}
    stored = {name: [suspect.code, *suspect.readings] for name, suspect in suspects.items() if suspect}
    return {"suspects": stored} if stored else {}


def _read_suspects(chip: ChipSpec, stored: Any) -> Suspects:
    try:
        suspects = {}
        for name, (code, *readings) in stored.get("suspects", {}).items():
            output = chip.outputs[name]
            check(type(code) is int and 0 <= code <= output.top)
            suspects[output.name] = Suspect(code, tuple(map(int, readings)))
    except SIGNS_OF_DAMAGE as error:
        raise RefusedError("its suspects are damaged") from error
    return suspects


def _usual_basis(chip: ChipSpec) -> Basis:
    return next(iter(chip.basis.values()), {})


def _stored_chip(chip: ChipSpec, sections: Mapping[str, Mapping[str, RegisterValue | None]]) -> dict[str, Any]:
    """A code is a bare number if it has the chip's usual basis, and otherwise carries its own."""
    usual = _usual_basis(chip)
    stored: dict[str, Any] = {"part": chip.part, "basis": usual} | {section: {} for section in sections}
    for short_name in (*chip.outputs, *chip.startup_settings):
        name = chip.full_name(short_name)
        for section, values in sections.items():
            if name not in values:
                continue
            value = values[name]
            basis = value.basis if isinstance(value, StaleCode) else chip.basis.get(short_name, usual)
            stored[section][short_name] = value if value is None or basis == usual else {"code": value, **basis}
    return stored
