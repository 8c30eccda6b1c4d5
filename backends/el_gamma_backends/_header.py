"""A Raspberry Pi's header: which pins are free, what levels they have, and setting them."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import Level

from ._bus_pins import SPI_PINS
from ._gpiochip import Line, open_header
from ._pin_driver import PinDriver

_SYS = Path("/sys")
_PERSISTENCE = "module/pinctrl_*/parameters/persist_gpio_outputs"
_HOW_TO_STOP_SPI = {0: "run `sudo raspi-config nonint do_spi 1`", 1: "remove the spi1 overlay from config.txt"}


def keeps_outputs() -> bool:
    """False where the kernel says that it turns a freed output into an input."""
    with suppress(OSError):
        return all(path.read_text().strip() != "N" for path in _SYS.glob(_PERSISTENCE))
    return True


class Header:
    """The open header. lgpio and gpiozero are slow to import, so they are loaded only when a pin is set."""

    def __init__(self) -> None:
        self._chip = open_header()
        self._driver: PinDriver | None = None
        self.node = self._chip.node
        self.keeps_outputs = keeps_outputs()

    def conflicts(self, pins: Iterable[str]) -> dict[str, GammaError]:
        """An error for each of these pins that something else is using."""
        in_spi_use = _pins_of_running_spi_buses()
        errors: dict[str, GammaError] = {}
        for pin in sorted(pins, key=_offset):
            holder = self._line(pin).holder
            if holder is not None:
                errors[pin] = _held_error(pin, holder)
            elif pin in in_spi_use:  # a Pi 5 would hand it over, and leave the bus without it
                bus = in_spi_use[pin]
                errors[pin] = RefusedError(
                    f"{pin} belongs to SPI{bus}, which is enabled",
                    fix=f"choose another pin, or {_HOW_TO_STOP_SPI[bus]} and reboot",
                )
        return errors

    def level(self, pin: str, remembered: Level | None) -> Level | None:
        """A pin's level, found without moving it; or None. Memory serves only for an output that cannot be read."""
        if not self._line(pin).is_output:
            return "released"
        if not self.keeps_outputs:
            return None  # it may have been let go, and if not, the end of a reading would let it go
        try:
            level = self._chip.read_as_is(_offset(pin))
        except OSError:  # another program holds it
            return None if remembered == "released" else remembered
        # The kernel goes on calling a line an output after its driver has let it go, until it is next requested.
        return level if self._line(pin).is_output else "released"

    def _line(self, pin: str) -> Line:
        try:
            return self._chip.line(_offset(pin))
        except OSError as error:
            raise HardwareError(
                f"cannot look at {pin} on {self.node}: {error.strerror}", fix="header pins need Linux 5.10 or later"
            ) from error

    def driver(self) -> PinDriver:
        """What sets the pins."""
        if self._driver is None:
            self._driver = PinDriver(self._chip.number)
        return self._driver

    def close(self) -> None:
        """Let go of the pins, and leave them as they are."""
        if self._driver is not None:
            self._driver.close()
        self._chip.close()


def _offset(pin: str) -> int:
    return int(pin.removeprefix("GPIO"))


def _held_error(pin: str, holder: str) -> HardwareError:
    if holder == "lg":  # the name under which lgpio claims a line
        return HardwareError(f"{pin} is held by another program, through lgpio", fix="stop it, or choose another pin")
    who = f'"{holder}"' if holder else "a driver or another program"
    return HardwareError(f"{pin} is held by {who}", fix="choose another pin, or stop that program or driver")


def _pins_of_running_spi_buses() -> dict[str, int]:
    """The bus that each pin serves."""
    buses: dict[str, int] = {}
    for bus, (lines, selects) in SPI_PINS.items():
        for number, select in enumerate(selects):
            has_a_device = os.path.exists(_SYS / f"bus/spi/devices/spi{bus}.{number}")
            if has_a_device or os.path.exists(f"/dev/spidev{bus}.{number}"):
                buses |= dict.fromkeys((*lines, select), bus)
    return buses
