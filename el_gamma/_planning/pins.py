"""The control pins that must be in place before a write."""

from collections.abc import Iterable, Mapping

from .._base.plan import BusChange, Level, PinChange, Plan
from .._base.values import RegisterValue
from .._boardfile.description import Description
from ..chips._spec import ChipSpec
from .state import State


def plan_pins(
    board: Description, state: State, written_to: Iterable[ChipSpec], values: Mapping[str, RegisterValue]
) -> Plan:
    """The pins that a write needs and that are not yet in place, and those that carry settings among `values`."""
    levels = {pin: level for pin, level in _levels_for_writes(written_to).items() if state.pins.get(pin) != level}
    for name, setting in board.settings.items():
        if setting.pin and name in values:
            levels[setting.pin] = setting.levels[values[name]]
    buffer = board.pins.buffer
    if buffer is None or state.pins.get(buffer.pin) == buffer.active:
        return _as_steps(levels)
    # The buffer opens to every chip at once, so all their inputs must be in place first.
    levels |= _levels_for_writes(board.chips.values())
    return [*_as_steps(levels), *plan_selects(board, "high"), buffer.turn_on()]


def plan_selects(board: Description, level: Level) -> Plan:
    """I2C needs no step, since its lines are released whenever it is idle."""
    return [BusChange(level)] if board.bus == "spi" else []


def _levels_for_writes(chips: Iterable[ChipSpec]) -> dict[str, Level]:
    levels: dict[str, Level] = {}
    for chip in chips:
        for role, control_pin in chip.driver.control_pins.items():
            if control_pin.level_for_writes and role in chip.pins:
                levels[chip.pins[role]] = control_pin.level_for_writes
    return levels


def _as_steps(levels: Mapping[str, Level]) -> Plan:
    return [PinChange(pin, level) for pin, level in levels.items()]
