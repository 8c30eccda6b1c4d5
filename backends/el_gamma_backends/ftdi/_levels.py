"""Working out what a running engine is doing with its pins.

One command sets the levels and directions of eight pins, so to move one pin we must know the other seven. Levels can
be read, but directions cannot: a released pin reads as its weak pull, or as a resistor on the board. What is
remembered may be stale, or partly missing. So each pin is judged by these rules, in order:

1. An engine that was driving SCLK, and now has every pin reading as its pull, was reset. All are released.
2. Selects and SHDN are only ever high or released, and are released while a supply reads off.
3. A pin that reads as it is remembered is still so.
4. A pin that was driven, or that reads against its pull, is driven at the level that it reads.
5. A pin of this board that is not remembered is driven at the level that it reads, if the board shows signs of use.

Any other pin is uncertain. It counts as released, but is not reported so until a command has made it so.
"""

from collections.abc import Mapping, Sequence

from el_gamma.transport import Level, Wiring

from ._models import SCLK, SDI, SDO, SELECTS, Model


def find_levels(
    wiring: Wiring,
    model: Model,
    remembered: Mapping[str, Level],
    reading: Mapping[str, Level],
    i2c_lines: Sequence[str],
) -> dict[str, Level]:
    """The levels to go on from without moving a pin. Uncertain pins are left out."""
    # I2C lines rest released. They read low while the board has no power, which is no sign of a driven pin.
    remembered = {**remembered, **dict.fromkeys(i2c_lines, "released")}
    reading = {**reading, **dict.fromkeys(i2c_lines, "high")}
    evidence = _Evidence(wiring, model, remembered, reading)
    if evidence.shows_a_reset():
        return dict.fromkeys(model.pins, "released")
    levels = {pin: level for pin in model.pins if (level := evidence.level_of(pin))}
    if wiring.selects:
        # SDI rests wherever an interrupted frame left it. A high SCLK is another program's doing.
        clock: Level = "low" if levels.get(SCLK) == "low" else "released"
        levels |= {SCLK: clock, SDI: clock, SDO: "released"}
    return levels


def high_or_released_pins(wiring: Wiring) -> frozenset[str]:
    """The board's pins that a power down releases: its selects, and those that must never be low."""
    return frozenset(SELECTS[select] for select in wiring.selects) | (wiring.never_low & wiring.pins)


class _Evidence:
    def __init__(
        self, wiring: Wiring, model: Model, remembered: Mapping[str, Level], reading: Mapping[str, Level]
    ) -> None:
        self._reading = reading
        self._remembered = dict(remembered)
        self._never_low = wiring.never_low
        self._high_or_released = high_or_released_pins(wiring)
        self._own = wiring.pins - wiring.never_low
        self._chip_inputs = self._own & {pin for chip in wiring.chips for pin in chip.pins.values()}
        self._against_their_pull = {
            pin for pin, level in reading.items() if level == ("high" if pin in model.pulled_down else "low")
        }
        if SDO not in wiring.pins:
            self._against_their_pull.discard(SDO)  # a chip drives that one
        supplies = {pin: on for pin, on in wiring.supplies.items() if pin in reading}
        self._a_supply_is_off = any(reading[pin] != on for pin, on in supplies.items())
        if supplies and not self._a_supply_is_off:
            self._discard_levels_from_before_power_up()

    def _discard_levels_from_before_power_up(self) -> None:
        """The board reads as powered. If a pin that is remembered as released is driven, none of those is trusted."""
        released = {pin for pin, level in self._remembered.items() if level == "released"}
        if released & self._against_their_pull & {SCLK, *self._own}:
            for pin in released & ({SCLK, *self._own, *self._high_or_released} - self._never_low):
                del self._remembered[pin]

    def shows_a_reset(self) -> bool:
        return self._remembered.get(SCLK) == "low" and not self._against_their_pull

    def level_of(self, pin: str) -> Level | None:
        if pin in self._high_or_released:
            return self._high_or_released_level(pin)
        was, reads = self._remembered.get(pin), self._reading[pin]
        is_against_its_pull = pin in self._against_their_pull
        if was == "released":
            return reads if is_against_its_pull and pin in self._own else "released"
        if was == reads or is_against_its_pull:
            return reads
        if pin in self._chip_inputs and self._a_supply_is_off and reads == "high":
            return None  # no sequence leaves an input high without power
        if was is not None or (pin in self._own and self._board_is_in_use()):
            return reads
        return None

    def _high_or_released_level(self, pin: str) -> Level | None:
        was = self._remembered.get(pin)
        if self._reading[pin] == "low" or self._a_supply_is_off or was == "released":
            return "released"
        if was == "high" or pin in self._against_their_pull:
            return "high"
        is_a_select_in_use = pin not in self._never_low and self._reading[SCLK] == "low"
        return "high" if is_a_select_in_use else None

    def _board_is_in_use(self) -> bool:
        """One of its pins is driven; or the engine drives some pin, and the board's read as a sequence leaves them."""
        if self._against_their_pull & self._own:
            return True
        return bool(self._against_their_pull) and not (self._a_supply_is_off and self._chip_inputs)
