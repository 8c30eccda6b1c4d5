"""The lgpio module, under gpiozero's real LGPIOFactory and LGPIOPin. Freed outputs stay driven, as on a Pi."""

import sys
from types import ModuleType

SCLK, SDI, SDO = 21, 20, 19
SELECTS = {16: 0, 12: 1, 13: 2}
URL = "gpio://?sclk=GPIO21&sdi=GPIO20&sdo=GPIO19&cs0=GPIO16&cs1=GPIO12&cs2=GPIO13"


class LgpioError(Exception):
    pass


class GpioLines:
    def __init__(self, bench, monkeypatch):
        self.bench = bench
        self.header_chip = 4  # not 0, as on some of the Pi 5's kernels
        self.held_by_others = set()
        self._sdo = "0"
        module = ModuleType("lgpio")
        module.error = LgpioError
        vars(module).update(BOTH_EDGES=3, RISING_EDGE=1, FALLING_EDGE=2, SET_PULL_NONE=128)
        vars(module).update({name: getattr(self, name) for name in dir(self) if name.startswith("gpio")})
        monkeypatch.setitem(sys.modules, "lgpio", module)
        sys.modules.pop("gpiozero.pins.lgpio", None)  # it binds lgpio at import
        monkeypatch.setattr("gpiozero.pins.local.get_pi_revision", lambda: 0xC03114)  # a Pi 4

    def gpiochip_open(self, number):
        if number not in (0, self.header_chip):
            raise LgpioError("can not open gpiochip")
        return number

    def gpiochip_close(self, handle):
        pass

    def gpio_get_chip_info(self, handle):
        return [0, 54, f"gpiochip{handle}", "pinctrl-bcm2711" if handle == self.header_chip else "raspberrypi-exp-gpio"]

    def gpio_get_mode(self, handle, gpio):
        return (gpio in self.held_by_others) | (self._level(gpio) != "released") << 1

    def gpio_claim_input(self, handle, gpio, flags=0):
        self._put(handle, gpio, "released")

    def gpio_claim_output(self, handle, gpio, level=0, flags=0):
        self._put(handle, gpio, "high" if level else "low")

    def gpio_write(self, handle, gpio, level):
        assert self._level(gpio) != "released"
        self._put(handle, gpio, "high" if level else "low")

    def gpio_read(self, handle, gpio):
        return int(self._sdo) if gpio == SDO else int(self._level(gpio) == "high")

    def _level(self, gpio):
        return self.bench.levels.get(f"GPIO{gpio}", "released")

    def _put(self, handle, gpio, level):
        assert handle == self.header_chip
        if self.bench.broken:
            raise LgpioError("bad write")
        before = self._level(gpio)
        self.bench.pin(f"GPIO{gpio}", level)
        if gpio == SCLK and (before, level) == ("low", "high"):
            (select,) = (select for pin, select in SELECTS.items() if self._level(pin) == "low")
            self._sdo = self.bench.clock(select, "01"[self._level(SDI) == "high"])
        elif gpio in SELECTS and before == "low" != level:
            self.bench.latch(SELECTS[gpio])
