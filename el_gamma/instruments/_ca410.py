"""`ca410://PORT`: a Konica Minolta CA-410 probe on a serial port.

The protocol is inferred from public programs that drive the probe. Lines are ASCII and end in CR. A reply is
comma-separated, and starts with OKnn, whose number sums warnings, or with ERnn.
"""

import re
import sys
import time
from contextlib import suppress
from typing import Any

from .._base.errors import HardwareError, RefusedError, log, require
from ._instrument import Instrument, Setup, split_url
from ._readings import reject_codes
from ._replies import CD_M2_PER_FOOT_LAMBERT

_USB_ID = (0x132B, 0x210D)
_STATUS = re.compile(r"(OK|ER)(\d+)")
_FLICKER_FIELD = 7
_LUMINANCE_FIELD = 9  # Y, which is there whatever the display mode
_ZEROED = 2
_FOOT_LAMBERTS = 0
_POLL_S = 0.05
_ZEROING_S = 30.0
_FAREWELL_S = 1.0
_WARNINGS = {
    1: "its calibration is another probe's",
    2: "its temperature has drifted since it was zeroed",
    4: "a reading is below its guaranteed range",
    64: "its battery is low",
}
_ERRORS = {
    10: "it does not know the command, or has not been zeroed",
    20: "it has no sync signal",
    21: "light got in while it was zeroing",
    22: "the light is over its range",
    50: "the flicker is over 999.9 %",
    53: "this probe cannot measure flicker",
}


class Ca410(Instrument):
    """Luminance in cd/m², or flicker in % by the contrast method. With no port, it is looked for on USB."""

    quantities = ("luminance", "flicker")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        address, _ = split_url(setup.name, ())
        self._port_name = f"/{address}" if address.startswith("dev/") else address
        self._port: Any = None
        self._to_cd_m2 = 1.0
        self._warned: set[int] = set()

    def open(self) -> None:
        self._port = _open_port(self._port_name or _find_port(), self.setup.timeout_s)
        self._ask("COM,1")  # remote control on
        if self._number("STR,23", -1) != _ZEROED:
            self._ask("ZRC", max(self.setup.timeout_s, _ZEROING_S))
        if self.setup.quantity == "flicker":
            self._ask("MMS,2")
            self._ask("FCS,0,0")
            return
        self._exchange("MMS,1", self.setup.timeout_s)  # a killed run may have left it on flicker; an ER does no harm
        # The probe would remember a change of unit, so convert instead.
        self._to_cd_m2 = CD_M2_PER_FOOT_LAMBERT if self._number("STR,6", -1) == _FOOT_LAMBERTS else 1.0

    def read(self, channel: str | None) -> float:
        if self.setup.quantity == "flicker":
            return self._number("MES,1", _FLICKER_FIELD)
        luminance = self._number("MES,2", _LUMINANCE_FIELD)
        reject_codes(luminance)  # before a conversion hides them
        return luminance * self._to_cd_m2

    def close(self) -> None:
        if self._port is None:
            return
        farewells = ("MMS,1", "COM,0") if self.setup.quantity == "flicker" else ("COM,0",)
        try:
            for command in farewells:
                with suppress(HardwareError):
                    self._exchange(command, _FAREWELL_S)
        finally:
            with suppress(OSError):
                self._port.close()
            self._port = None

    def _number(self, command: str, field: int) -> float:
        fields = self._ask(command)
        try:
            return float(fields[field])
        except (IndexError, ValueError):
            raise self._garbled(command, ",".join(fields)) from None

    def _ask(self, command: str, timeout_s: float | None = None) -> list[str]:
        """The fields of a reply that is OK."""
        reply = self._exchange(command, timeout_s or self.setup.timeout_s)
        fields = reply.split(",")
        status = _STATUS.fullmatch(fields[0])
        if not status:
            raise self._garbled(command, reply)
        number = int(status[2])
        if status[1] == "ER":
            meaning = _ERRORS.get(number, "see its manual")
            raise HardwareError(f"the CA-410 answered {command} with {fields[0]}: {meaning}")
        for bit, warning in _WARNINGS.items():
            if number & bit and bit not in self._warned:
                self._warned.add(bit)
                log.warning("the CA-410 says that %s", warning)
        return fields

    def _exchange(self, command: str, timeout_s: float) -> str:
        deadline = time.monotonic() + timeout_s
        reply = b""
        try:
            self._port.read(self._port.in_waiting)  # whatever is there answers no question of ours
            self._port.write(f"{command}\r".encode())
            while not reply.endswith(b"\r") and time.monotonic() < deadline:
                reply += self._port.read_until(b"\r")
        except OSError as error:
            raise HardwareError(f"lost the CA-410 on {self._port.port}: {error}") from error
        if not reply.endswith(b"\r"):
            raise HardwareError(
                f"the CA-410 on {self._port.port} did not answer {command} in {timeout_s:g} s; "
                "check the port, or raise --timeout"
            )
        return reply.decode("ascii", errors="replace").strip()

    def _garbled(self, command: str, reply: str) -> HardwareError:
        return HardwareError(f"{self._port.port} answered {command} with {reply[:80]!r}; is that port a CA-410's?")


def _find_port() -> str:
    ports = require("serial.tools.list_ports", "instruments").comports()
    found: list[str] = [port.device for port in ports if (port.vid, port.pid) == _USB_ID]
    if not found:
        raise HardwareError("there is no CA-410 on USB; plug it in, or name its port, as in ca410://COM3")
    if len(found) > 1:
        raise RefusedError(f"there are several CA-410s; write {' or '.join(f'ca410://{name}' for name in found)}")
    return found[0]


def _open_port(name: str, timeout_s: float) -> Any:
    serial = require("serial", "instruments")
    settings = {"baudrate": 38_400, "rtscts": True, "exclusive": True, "timeout": _POLL_S, "write_timeout": timeout_s}
    refusal = _refusal_of_settings()
    try:
        with suppress(refusal):
            return serial.Serial(name, bytesize=7, parity="E", stopbits=2, **settings)
        return serial.Serial(name, **settings)  # a virtual port may refuse that framing, and has no need of it
    except (OSError, ValueError, refusal) as error:
        raise HardwareError(f"cannot open the CA-410's port {name}: {error}") from error


def _refusal_of_settings() -> type[Exception]:
    """What pyserial lets through when a port refuses its settings."""
    if sys.platform == "win32":
        return ValueError
    import termios

    return termios.error
