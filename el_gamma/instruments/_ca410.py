"""`ca410://PORT[?sync=MODE]`: a Konica Minolta CA-410 probe on a serial port.

The protocol is inferred from public programs that drive the probe. Lines are ASCII and end in CR. A reply is
comma-separated, and starts with OKnn, whose number sums warnings, or with ERnn:

    STR,23  ->  OK00,2                                                  the zero state
    MES,1   ->  OK00,P1,0,0.3362781,0.3559744,12.563168,-0.01,-99999999   probe, mode, x, y, Lv, a number, flicker

The probe answers in order. So each measurement is preceded by STR,23, and whatever comes before that short reply is
a late or an extra line, and is dropped.
"""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._base.errors import HardwareError, RefusedError, log, require
from ._instrument import Instrument, Setup, how_to_wait_longer, split_url
from ._readings import reject_codes
from ._replies import CD_M2_PER_FOOT_LAMBERT

USB_ID = (0x132B, 0x210D)

_STATUS = re.compile(r"(OK|ER)(\d+)")
_ZERO_STATE = re.compile(r"OK\d+,\s*(\d)$")
_SYNC_MODES = {"ntsc": "SCS,0", "pal": "SCS,1", "external": "SCS,2", "universal": "SCS,3"}
_FLICKER_FIELD = 7
_LUMINANCE_FIELD = 9  # Y, which is there whatever the display mode
_ZEROED = 2
_FOOT_LAMBERTS = 0
_POLL_S = 0.05
_ZEROING_S = 30.0
_CLOSING_S = 1.0
_WARNINGS = {
    1: "its calibration is another probe's",
    2: "its temperature has drifted since it was zeroed",
    4: "a reading is below its guaranteed range",
    64: "its battery is low",
}
_SYNC_ERRORS = (20, 51)
_ERRORS = {
    10: "it does not know the command, or has not been zeroed",
    20: "it has no sync signal",
    21: "light got in while it was zeroing",
    22: "the light is over its range",
    50: "the flicker is over 999.9 %",
    51: "its sync frequency is out of range for flicker",
    53: "this probe cannot measure flicker",
}


class Ca410(Instrument):
    """Luminance in cd/m², or flicker in % by the contrast method. With no port, it is looked for on USB."""

    quantities = ("luminance", "flicker")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, "luminance")
        address, options = split_url(setup.name, ("sync",))
        self._sync_command = _sync_command(options["sync"]) if "sync" in options else None
        self._port_name = f"/{address}" if address.startswith("dev/") else address
        self._port: Any = None
        self._to_cd_m2 = 1.0
        self._warned: set[int] = set()

    def open(self) -> None:
        self.serial_port = self._port_name or _find_port()
        self._port = _open_port(self.serial_port, self.setup.timeout_s)
        self._exchange("COM,1", self.setup.timeout_s)  # remote control on; the reply may be an earlier run's
        is_zeroed = self._zero_state() == _ZEROED
        if self._sync_command:
            self._ask(self._sync_command)
        if not is_zeroed:
            self._ask("ZRC", max(self.setup.timeout_s, _ZEROING_S))
        if self.quantity == "flicker":
            self._ask("MMS,2")
            self._ask("FMS,0")  # the contrast method; by JEITA's, the flicker field has no value
            self._ask("FCS,0,0")
            return
        self._exchange("MMS,1", self.setup.timeout_s)  # a killed run may have left it on flicker; an ER does no harm
        # The probe would remember a change of unit, so convert instead.
        self._to_cd_m2 = CD_M2_PER_FOOT_LAMBERT if self._number("STR,6", -1) == _FOOT_LAMBERTS else 1.0

    def read(self, channel: str | None) -> float:
        self._zero_state()
        if self.quantity == "flicker":
            return self._number("MES,1", _FLICKER_FIELD)
        luminance = self._number("MES,2", _LUMINANCE_FIELD)
        reject_codes(luminance)  # before a conversion hides them
        return luminance * self._to_cd_m2

    def recover(self) -> None:
        with suppress(HardwareError):
            if self._port is not None:
                self._zero_state()  # so that closing and opening get their own replies
        super().recover()

    def close(self) -> None:
        if self._port is None:
            return
        closing_commands = ("MMS,1", "COM,0") if self.quantity == "flicker" else ("COM,0",)
        try:
            for command in closing_commands:
                with suppress(HardwareError):
                    self._exchange(command, _CLOSING_S)
        finally:
            with suppress(OSError):
                self._port.close()
            self._port = None

    def _zero_state(self) -> int:
        """Ask for it, and drop every line that comes before its reply."""
        deadline = time.monotonic() + self.setup.timeout_s
        reply = self._exchange("STR,23", self.setup.timeout_s)
        while not (state := _ZERO_STATE.search(reply)):
            last, reply = reply, self._line(deadline)
            if not reply:
                raise self._garbled("STR,23", last)
        return int(state[1])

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
            fix = "give the panel's frame rate, as in ca410://?sync=60" if number in _SYNC_ERRORS else ""
            raise HardwareError(f"the CA-410 answered {command} with {fields[0]}: {meaning}", fix=fix)
        for bit, warning in _WARNINGS.items():
            if number & bit and bit not in self._warned:
                self._warned.add(bit)
                log.warning("the CA-410 says that %s", warning)
        return fields

    def _exchange(self, command: str, timeout_s: float) -> str:
        with self._port_errors():
            self._port.read(self._port.in_waiting)  # whatever is there answers no question of ours
            self._port.write(f"{command}\r".encode())
        if reply := self._line(time.monotonic() + timeout_s):
            return reply
        raise HardwareError(
            f"the CA-410 on {self.serial_port} did not answer {command} in {timeout_s:g} s",
            fix=f"check the port, or {how_to_wait_longer()}",
        )

    def _line(self, deadline: float) -> str:
        """The next that is not blank, or "" if none comes in time."""
        line = b""
        with self._port_errors():
            while time.monotonic() < deadline:
                line += bytes(self._port.read_until(b"\r"))
                if line.endswith(b"\r") and line.strip():
                    return line.decode("ascii", errors="replace").strip()
        return ""

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise HardwareError(f"lost the CA-410 on {self.serial_port}: {error}") from error

    def _garbled(self, command: str, reply: str) -> HardwareError:
        return HardwareError(
            f"{self.serial_port} answered {command} with {reply[:80]!r}", fix="is that port a CA-410's?"
        )


def _sync_command(mode: str) -> str:
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", mode) and float(mode) > 0:
        return f"SCS,4,{float(mode):.2f}"  # its own clock, at this rate
    if mode.lower() not in _SYNC_MODES:
        raise RefusedError(
            f"sync={mode} is not a sync mode", fix=f"give the frame rate in Hz, or one of {', '.join(_SYNC_MODES)}"
        )
    return _SYNC_MODES[mode.lower()]


def _find_port() -> str:
    ports = require("serial.tools.list_ports", "instruments").comports()
    found: list[str] = [port.device for port in ports if (port.vid, port.pid) == USB_ID]
    if not found:
        raise HardwareError("there is no CA-410 on USB", fix="plug it in, or name its port, as in ca410://COM3")
    if len(found) > 1:
        raise RefusedError("there are several CA-410s", fix=f"write {' or '.join(f'ca410://{name}' for name in found)}")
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
