"""A Raspberry Pi 5's GPIO chips: the kernel's devices, and the lgpio module under gpiozero's real classes.

Freed outputs stay driven, as on a Pi, unless `keeps_outputs` is cleared. The kernel lets anyone claim SPI0's pins.
"""

import ctypes
import errno
import os
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

import pytest

SCLK, SDI, SDO = 21, 20, 19
SELECTS = {16: 0, 12: 1, 13: 2}
URL = "gpio://?sclk=GPIO21&sdi=GPIO20&sdo=GPIO19&cs0=GPIO16&cs1=GPIO12&cs2=GPIO13"
PI_4, PI_5 = 0xC03114, 0xC04170

u32, u64, Name = ctypes.c_uint32, ctypes.c_uint64, ctypes.c_char * 32
USED, INPUT, OUTPUT = 1, 4, 8


# The structures of linux/gpio.h.
class ChipInfo(ctypes.Structure):
    _fields_ = (("name", Name), ("label", Name), ("lines", u32))


class LineInfo(ctypes.Structure):
    _fields_ = (
        *(("name", Name), ("consumer", Name), ("offset", u32), ("num_attrs", u32), ("flags", u64)),
        *(("attrs", u64 * 2 * 10), ("padding", u32 * 4)),
    )


class LineRequest(ctypes.Structure):
    _fields_ = (
        *(("offsets", u32 * 64), ("consumer", Name)),
        *(("flags", u64), ("num_attrs", u32), ("config_padding", u32 * 5), ("attrs", u64 * 3 * 10)),
        *(("num_lines", u32), ("event_buffer_size", u32), ("padding", u32 * 5), ("fd", ctypes.c_int32)),
    )


class LineValues(ctypes.Structure):
    _fields_ = (("bits", u64), ("mask", u64))


class LgpioError(Exception):
    pass


class GpioLines:
    def __init__(self, bench, monkeypatch):
        self.bench = bench
        self.header_chip = 4  # not 0, as on some of the Pi 5's kernels; None for a host without a header
        self.revision = PI_5
        self.held_by_others = set()
        self.keeps_outputs = True
        self.denied = False
        self.seconds_asleep = 0.0
        self.claimed = set()
        self._still_called_outputs = set()  # the kernel looks at a direction again only on a request
        self._sdo = "0"
        self._chips, self._requests = {}, {}  # by descriptor
        self._stand_in_for_lgpio(monkeypatch)
        self._stand_in_for_the_kernel(monkeypatch)

    def _chip_numbers(self):
        return {0, 10, self.header_chip} - {None}

    def _label(self, number):
        if number != self.header_chip:
            return "gpio-brcmstb@107d508500"
        return "pinctrl-rp1" if self.revision == PI_5 else "pinctrl-bcm2711"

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

    def _free(self, gpio):
        self.claimed.discard(gpio)
        if not self.keeps_outputs and self._level(gpio) != "released":
            self._still_called_outputs.add(gpio)
            self.bench.pin(f"GPIO{gpio}", "released")

    # lgpio

    def _stand_in_for_lgpio(self, monkeypatch):
        module = ModuleType("lgpio")
        module.error, module.__spec__ = LgpioError, ModuleSpec("lgpio", None)
        vars(module).update(BOTH_EDGES=3, RISING_EDGE=1, FALLING_EDGE=2, SET_PULL_NONE=128)
        vars(module).update({name: getattr(self, name) for name in dir(self) if name.startswith("gpio")})
        monkeypatch.setitem(sys.modules, "lgpio", module)
        sys.modules.pop("gpiozero.pins.lgpio", None)  # it binds lgpio at import
        monkeypatch.setattr("gpiozero.pins.local.get_pi_revision", lambda: self.revision)

    def gpiochip_open(self, number):
        if number not in self._chip_numbers() or self.denied:
            raise LgpioError("can not open gpiochip")
        return number

    def gpiochip_close(self, handle):
        self.seconds_asleep += 0.1
        for gpio in list(self.claimed):
            self._free(gpio)

    def gpio_get_mode(self, handle, gpio):
        return (gpio in self.held_by_others) | (self._level(gpio) != "released") << 1

    def gpio_claim_input(self, handle, gpio, flags=0):
        self._claim(handle, gpio, "released")

    def gpio_claim_output(self, handle, gpio, level=0, flags=0):
        if gpio not in self.claimed or self._level(gpio) == "released":  # lgpio ignores a second claim
            self._claim(handle, gpio, "high" if level else "low")

    def _claim(self, handle, gpio, level):
        if gpio in self.held_by_others:
            raise LgpioError("GPIO busy")
        self._put(handle, gpio, level)
        self.claimed.add(gpio)
        self._still_called_outputs.discard(gpio)

    def gpio_free(self, handle, gpio):
        if gpio not in self.claimed:
            raise LgpioError("GPIO not allocated")
        self._free(gpio)

    def gpio_write(self, handle, gpio, level):
        assert gpio in self.claimed and self._level(gpio) != "released"
        self._put(handle, gpio, "high" if level else "low")

    def gpio_read(self, handle, gpio):
        if gpio not in self.claimed:
            self.gpio_claim_input(handle, gpio)
        return int(self._sdo) if gpio == SDO else int(self._level(gpio) == "high")

    # /dev/gpiochipN

    def _stand_in_for_the_kernel(self, monkeypatch):
        fcntl = pytest.importorskip("fcntl", reason="a Raspberry Pi's header is Linux's")
        real_listdir, real_open, real_close, real_ioctl = os.listdir, os.open, os.close, fcntl.ioctl
        self._new_descriptor = lambda: real_open(os.devnull, os.O_RDWR)

        def listdir(path="."):
            return [f"gpiochip{n}" for n in self._chip_numbers()] if path == "/dev" else real_listdir(path)

        def open_(path, *rest, **options):
            if isinstance(path, str) and path.startswith("/dev/gpiochip"):
                return self._open_chip(int(path.removeprefix("/dev/gpiochip")))
            return real_open(path, *rest, **options)

        def close(descriptor):
            self._chips.pop(descriptor, None)
            if descriptor in self._requests:
                self._free(self._requests.pop(descriptor))
            real_close(descriptor)

        def ioctl(descriptor, *rest):
            is_ours = descriptor in self._chips or descriptor in self._requests
            return (self._ioctl if is_ours else real_ioctl)(descriptor, *rest)

        for module, name, stand_in in ((os, "listdir", listdir), (os, "open", open_), (os, "close", close)):
            monkeypatch.setattr(module, name, stand_in)
        monkeypatch.setattr(fcntl, "ioctl", ioctl)

    def _open_chip(self, number):
        if number not in self._chip_numbers():
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        if self.denied:
            raise PermissionError(errno.EACCES, "Permission denied")
        descriptor = self._new_descriptor()
        self._chips[descriptor] = number
        return descriptor

    def _ioctl(self, descriptor, request, argument):
        structure, answer = {
            0x01: (ChipInfo, self._chip_info),
            0x05: (LineInfo, self._line_info),
            0x07: (LineRequest, self._request_line),
            0x0E: (LineValues, self._line_values),
        }[request & 0xFF]
        direction = 2 if structure is ChipInfo else 3
        assert request >> 8 == direction << 22 | ctypes.sizeof(structure) << 8 | 0xB4
        assert len(argument) == ctypes.sizeof(structure)
        answer(descriptor, structure.from_buffer(argument))
        return 0

    def _chip_info(self, descriptor, info):
        info.label, info.lines = self._label(self._chips[descriptor]).encode(), 54

    def _line_info(self, descriptor, info):
        assert self._chips[descriptor] == self.header_chip and not any(info.padding)
        is_output = self._level(info.offset) != "released" or info.offset in self._still_called_outputs
        info.flags = OUTPUT if is_output else INPUT
        if info.offset in self.held_by_others | self.claimed:
            info.flags |= USED
            info.consumer = b"lg" if info.offset in self.claimed else b"w1-gpio"

    def _request_line(self, descriptor, request):
        assert (request.num_lines, request.num_attrs) == (1, 0) and not any(request.padding)
        gpio = request.offsets[0]
        if gpio in self.held_by_others | self.claimed:
            raise OSError(errno.EBUSY, "Device or resource busy")
        if request.flags & (INPUT | OUTPUT):
            self._put(self._chips[descriptor], gpio, "low" if request.flags & OUTPUT else "released")
        self.claimed.add(gpio)
        self._still_called_outputs.discard(gpio)
        request.fd = self._new_descriptor()
        self._requests[request.fd] = gpio

    def _line_values(self, descriptor, values):
        values.bits = values.mask & (self._level(self._requests[descriptor]) == "high")
