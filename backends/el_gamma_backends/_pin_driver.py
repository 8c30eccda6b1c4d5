"""Driving header pins through gpiozero's lgpio factory, without the glitches of its ordinary devices.

gpiozero claims a pin as an input, then as an output at level 0, and makes it an input again at exit.
That would pulse RESET, drive SHDN low and cut a supply.
"""

import functools
from contextlib import suppress
from typing import Any

from el_gamma import HardwareError
from el_gamma.transport import Level

from ._host import see_the_doctor
from ._lgpio import import_lgpio


class PinDriver:
    """The pins of one GPIO chip. A pin is claimed when it is first set, and keeps its level when it is freed."""

    def __init__(self, chip_number: int) -> None:
        self._lgpio = import_lgpio()
        from gpiozero.exc import GPIOZeroError

        self._errors = (GPIOZeroError, self._lgpio.error)
        self._pins: dict[str, Any] = {}
        try:
            self._factory = _glitch_free_factory(self._lgpio, chip_number)
        except self._errors as error:
            raise HardwareError(f"cannot open the Raspberry Pi's header: {error}", fix=see_the_doctor()) from error

    def put(self, name: str, level: Level) -> None:
        """Drive a pin, or release it with its bias off."""
        try:
            self._pin(name).put(level)
        except self._errors as error:
            _glitch_free_factory.cache_clear()  # the chip may have gone, and come back as another
            raise HardwareError(f"cannot set {name}: {error}", fix=see_the_doctor()) from error

    def read(self, name: str) -> int:
        """The level of a pin that has been released."""
        try:
            return int(self._pin(name).state)
        except self._errors as error:
            raise HardwareError(f"cannot read {name}: {error}", fix=see_the_doctor()) from error

    def _pin(self, name: str) -> Any:
        if name not in self._pins:
            self._pins[name] = self._factory.pin(name)
        return self._pins[name]

    def close(self) -> None:
        """Free the pins for other programs."""
        while self._pins:
            _, pin = self._pins.popitem()
            with suppress(*self._errors):
                pin.close()


@functools.cache
def _glitch_free_factory(lgpio: Any, chip_number: int) -> Any:
    """One for the life of the process: lgpio sleeps for 0.1 s whenever a chip is closed."""
    from gpiozero.pins.lgpio import LGPIOFactory, LGPIOPin

    class GlitchFreePin(LGPIOPin):  # type: ignore[misc]
        def __init__(self, factory: Any, info: Any) -> None:
            super(LGPIOPin, self).__init__(factory, info)  # LGPIOPin's own would claim the line as an input
            self._pwm = self._bounce = self._callback = None
            self._is_driving = False

        def put(self, level: Level) -> None:
            handle = self.factory._handle
            if level == "released":
                lgpio.gpio_claim_input(handle, self._number, lgpio.SET_PULL_NONE)
            elif self._is_driving:
                lgpio.gpio_write(handle, self._number, int(level == "high"))
            else:
                lgpio.gpio_claim_output(handle, self._number, int(level == "high"))
            self._is_driving = level != "released"

        def close(self) -> None:
            self._is_driving = False
            lgpio.gpio_free(self.factory._handle, self._number)

    class GlitchFreeFactory(LGPIOFactory):  # type: ignore[misc]
        def __init__(self) -> None:
            super(LGPIOFactory, self).__init__()  # in gpiozero 2.0.1, LGPIOFactory's own guesses the chip
            self._chip = chip_number
            self._handle = lgpio.gpiochip_open(chip_number)
            self.pin_class = GlitchFreePin
            self.pins: dict[Any, Any] = {}  # by default shared with every other factory in the process

    return GlitchFreeFactory()
