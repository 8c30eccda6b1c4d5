"""Between a board's names and the record, which knows only selects, parts and places in a chain."""

from collections.abc import Callable, Collection
from typing import Any

from .._base.errors import RefusedError, log
from .._base.values import Held
from .._boardfile.description import Description
from .._planning.state import State
from ..chips._spec import ChipSpec
from .record import SECTIONS, Record


class Binding:
    def __init__(self, board: Description, select_name: Callable[[int], str]) -> None:
        self._groups = {select_name(select): chain for select, chain in board.chains.items()}
        for chip in board.chips.values():
            if chip.cs is None:
                self._groups["pins " + " ".join(f"{role}={pin}" for role, pin in sorted(chip.pins.items()))] = [chip]

    def load(self, record: Record, state: State) -> None:
        """Fill in a state whose pins are known. A select that held other parts gives nothing."""
        powers = []
        for key, chain in self._groups.items():
            entry = record.selects.get(key)
            if entry is None or [chip["part"] for chip in entry["chips"]] != [chip.part for chip in chain]:
                powers += ["unknown"] * (chain[0].cs is not None)  # a chip with only pins has nothing to set up
                continue
            powers.append(entry["power"])
            for chip, stored in zip(chain, entry["chips"], strict=True):
                try:
                    written, unconfirmed, saved = (_checked(chip, stored[section]) for section in SECTIONS)
                except RefusedError:
                    log.warning("the record %s is damaged, so %s counts as unknown", record.path, chip.name)
                    continue
                state.values |= written | unconfirmed
                state.unconfirmed |= unconfirmed.keys()
                state.before_power_down |= saved
                for name, setting in chip.driver.settings.items():
                    value = written.get(f"{chip.name}.{name}")
                    if setting.pin and value and state.pins.get(chip.pins[setting.pin]) != setting.levels[value]:
                        state.unconfirmed.add(f"{chip.name}.{name}")
        state.power = "down" if "down" in powers else "up" if set(powers) == {"up"} else "unknown"

    def store(self, record: Record, state: State, chips: Collection[str]) -> None:
        """Replace the entries that hold these chips, and leave other boards' entries alone."""
        for key, chain in self._groups.items():
            if any(chip.name in chips for chip in chain):
                record.selects[key] = {"power": state.power, "chips": [_stored(chip, state) for chip in chain]}


def _checked(chip: ChipSpec, stored: dict[str, Any]) -> dict[str, Held]:
    values: dict[str, Held] = {}
    for name, value in stored.items():
        if name in chip.outputs:
            if type(value) is not int or not 0 <= value <= chip.outputs[name].top:
                raise RefusedError(name)
            values[f"{chip.name}.{name}"] = value
        elif name in chip.startup_settings:
            values[f"{chip.name}.{name}"] = chip.driver.settings[name].parse(value)
    return values


def _stored(chip: ChipSpec, state: State) -> dict[str, Any]:
    stored: dict[str, Any] = {"part": chip.part} | {section: {} for section in SECTIONS}
    for name in (*chip.outputs, *chip.startup_settings):
        full = f"{chip.name}.{name}"
        if full in state.values:
            stored[state.status(full)][name] = state.values[full]
        if full in state.before_power_down:
            stored["before_power_down"][name] = state.before_power_down[full]
    return stored
