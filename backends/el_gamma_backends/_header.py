"""A Raspberry Pi's header pins through gpiozero, without the blips of its ordinary devices.

gpiozero claims a pin as an input, then as an output at level 0, and makes it an input again at exit.
That would pulse RESET, drive SHDN low and cut a supply.
"""

import functools
import os
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

from el_gamma import HardwareError
from el_gamma.transport import Level

from ._host import PI_FIX, UDEV_FIX

LGPIO_FIX = (
    f"run `{PI_FIX}`, or from Python 3.13 `sudo apt install python3-lgpio` with a venv made --system-site-packages"
)
CHIPS = [f"/dev/gpiochip{number}" for number in range(16)]
_IN_USE, _IS_OUTPUT = 1, 2  # bits of lgpio.gpio_get_mode
_PERSISTENCE = "module/pinctrl_*/parameters/persist_gpio_outputs"
_SYS = Path("/sys")


def keeps_outputs() -> bool:
    """False where the kernel says that it turns a freed output into an input."""
    with suppress(OSError):
        return all(path.read_text().strip() != "N" for path in _SYS.glob(_PERSISTENCE))
    return True


def _import_lgpio() -> Any:
    try:
        if "lgpio" not in sys.modules and "LG_WD" not in os.environ:
            # Importing it makes a FIFO in the working directory, which may be read-only.
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                import lgpio
        import lgpio
    except (ImportError, OSError) as error:
        raise HardwareError(f"cannot import lgpio ({error}); {LGPIO_FIX}") from error
    return lgpio


@functools.cache
def _steady_pin_class(lgpio: Any) -> Any:
    from gpiozero.pins.lgpio import LGPIOPin

    class SteadyPin(LGPIOPin):  # type: ignore[misc]
        """Claims its line only with a level in hand, and leaves it as it is on close."""

        def __init__(self, factory: Any, info: Any) -> None:
            super(LGPIOPin, self).__init__(factory, info)
            self._pwm = self._bounce = self._callback = None
            self._driving = False

        def close(self) -> None:
            pass

        def mode(self) -> int:
            return int(lgpio.gpio_get_mode(self.factory._handle, self._number))

        def put(self, level: Level) -> None:
            handle = self.factory._handle
            if level == "released":
                lgpio.gpio_claim_input(handle, self._number, lgpio.SET_PULL_NONE)
            elif self._driving:
                lgpio.gpio_write(handle, self._number, level == "high")
            else:
                lgpio.gpio_claim_output(handle, self._number, int(level == "high"))
            self._driving = level != "released"

    return SteadyPin


class Header:
    def __init__(self, names: frozenset[str]) -> None:
        self._lgpio = lgpio = _import_lgpio()
        from gpiozero.exc import GPIOZeroError
        from gpiozero.pins.lgpio import LGPIOFactory

        self._factory: Any = None
        try:
            self._factory = LGPIOFactory(chip=self._find_chip())
            self._factory.pin_class = _steady_pin_class(lgpio)
            self._factory.pins = {}  # by default shared with every other factory in the process
            self._pins = {name: self._factory.pin(name) for name in sorted(names)}
            for name, pin in self._pins.items():
                if pin.mode() & _IN_USE:
                    raise HardwareError(f"{name} is held by a driver or another program; `gpioinfo` shows which")
        except BaseException as error:
            self.close()
            if isinstance(error, GPIOZeroError | lgpio.error):
                raise HardwareError(f"cannot open the Raspberry Pi's header: {error}; run `gammactl doctor`") from error
            raise

    def _find_chip(self) -> int:
        """By label, since the number has changed between the Pi 5's kernels."""
        denied = False
        for number, node in enumerate(CHIPS):
            try:
                handle = self._lgpio.gpiochip_open(number)
            except self._lgpio.error:
                denied |= os.path.exists(node)
                continue
            label = self._lgpio.gpio_get_chip_info(handle)[3]
            self._lgpio.gpiochip_close(handle)
            if label.startswith(("pinctrl-rp1", "pinctrl-bcm")):
                return number
        if denied:
            raise HardwareError(f"no permission to open /dev/gpiochip*; {UDEV_FIX}")
        raise HardwareError("this host has no Raspberry Pi header; use an FTDI adapter's pins, such as AC0")

    def is_output(self, name: str) -> bool:
        return bool(self._pins[name].mode() & _IS_OUTPUT)

    def put(self, name: str, level: Level) -> None:
        try:
            self._pins[name].put(level)
        except self._lgpio.error as error:
            raise HardwareError(f"cannot set {name}: {error}; `gpioinfo` shows who holds it") from error

    def read(self, name: str) -> int:
        try:
            return int(self._pins[name].state)
        except self._lgpio.error as error:
            raise HardwareError(f"cannot read {name}: {error}") from error

    def close(self) -> None:
        if self._factory is not None:
            self._factory.close()
            self._factory = None
