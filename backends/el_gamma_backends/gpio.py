"""`gpio://?sclk=GPIO21&sdi=GPIO20&cs0=GPIO16`: SPI bit-banged on header pins. Also any bus's GPIO control pins."""

import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from urllib.parse import parse_qsl

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import (
    HEADER_PIN,
    Adapter,
    BusChange,
    Finding,
    Found,
    Frame,
    Level,
    PinChange,
    Step,
    Transport,
    Wait,
    Wiring,
    uninterrupted,
    unknown_step,
)

from ._access import as_finding
from ._gpiochip import chip_numbers
from ._header import Header, keeps_outputs
from ._host import log
from ._lgpio import import_lgpio, require_lgpio

__all__ = ["Backend"]

_EXAMPLE = "gpio://?sclk=GPIO21&sdi=GPIO20&cs0=GPIO16"
_DROPS = "this kernel lets go of header pins when a program ends"
_DROPS_FIX = "hold each pin with a resistor and stay in one script, or use a Raspberry Pi kernel without strict_gpiod"


class Backend(Transport):
    """A Raspberry Pi's header pins. All of them count as one adapter."""

    pin_prefixes = ("GPIO",)

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        if lacking := sorted(pin for pin in wiring.pins if not HEADER_PIN.fullmatch(pin)):
            raise RefusedError(f"{lacking[0]} is not on a Raspberry Pi's header", fix="use GPIO0 to GPIO27")
        self._lines = _bus_lines(wiring)
        self.bus_pins = frozenset(self._lines.values())
        self._selects = [pin for line, pin in self._lines.items() if line.startswith("CS")]
        self._header: Header | None = None
        self.keeps_pins_after_close = keeps_outputs()
        self._is_idle = False
        self._half_period_s = 0.5 / wiring.clock_hz

    def select_name(self, select: int) -> str:
        """The select's pin, since the URL can give any pin any number."""
        return self._lines[f"CS{select}"]

    def locate(self) -> Adapter:
        """There is only one header."""
        return Adapter("gpio")

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        """Find the level of each pin that is wired or remembered."""
        header = self._header = Header()
        require_lgpio()
        own_pins = self.bus_pins | self.wiring.pins
        if conflicts := header.conflicts(own_pins):
            raise next(iter(conflicts.values()))
        if not header.keeps_outputs:
            log.warning("%s; %s", _DROPS, _DROPS_FIX)
        driven = {pin: level for pin, level in remembered.items() if level != "released" and HEADER_PIN.fullmatch(pin)}
        self.levels = {}
        for pin in sorted(filter(HEADER_PIN.fullmatch, {*own_pins, *remembered})):
            if level := header.level(pin, remembered.get(pin)):
                self.levels[pin] = level
        return driven.items() <= self.levels.items()

    def send(self, steps: Sequence[Step]) -> list[int]:
        """Carry out the steps, one edge at a time."""
        replies = []
        for step in steps:
            if isinstance(step, Frame):
                with uninterrupted():  # half a frame would latch junk
                    reply = self._send_frame(step)
                if step.read:
                    replies.append(reply)
            elif isinstance(step, PinChange):
                self._put(step.pin, step.level)
            elif isinstance(step, BusChange):
                self._idle_the_bus(step.selects)
            elif isinstance(step, Wait):
                time.sleep(step.seconds)
            else:
                raise unknown_step(self, step)
        return replies

    def _put(self, pin: str, level: Level) -> None:
        assert self._header is not None
        driver = self._header.driver()
        self.levels.pop(pin, None)  # not certain if this fails
        driver.put(pin, level)
        self.levels[pin] = level

    def _idle_the_bus(self, selects: Level) -> None:
        if self.wiring.selects:
            self._put(self._lines["SCLK"], "low")
            self._put(self._lines["SDI"], "low")
            for pin in self._selects:
                self._put(pin, selects)
            if "SDO" in self._lines:
                self._put(self._lines["SDO"], "released")
        self._is_idle = selects == "high"

    def _send_frame(self, frame: Frame) -> int:
        assert self._header is not None
        if not self._is_idle:
            self._idle_the_bus("high")
        sclk, sdi, select = self._lines["SCLK"], self._lines["SDI"], self.select_name(frame.select)
        reply = 0
        self._is_idle = False
        self._put(select, "low")
        for place in reversed(range(frame.length)):
            self._put(sdi, "high" if frame.bits >> place & 1 else "low")
            self._wait_half_a_period()
            self._put(sclk, "high")
            if frame.read:
                reply = reply << 1 | self._header.driver().read(self._lines["SDO"])
            self._wait_half_a_period()
            self._put(sclk, "low")
        self._put(select, "high")
        self._put(sdi, "low")
        self._is_idle = True
        return reply

    def _wait_half_a_period(self) -> None:
        until = time.perf_counter() + self._half_period_s
        while time.perf_counter() < until:  # far too short to sleep
            pass

    def close(self) -> None:
        """Free the pins. A Raspberry Pi's kernel keeps their levels."""
        if self._header is not None:
            self._header.close()
            self._header = None
        self._is_idle = False

    @classmethod
    def discover(cls) -> list[Found]:
        """An example URL, on a Raspberry Pi."""
        if os.path.exists("/proc/device-tree/system/linux,revision") and chip_numbers():
            return [Found(_EXAMPLE, "Raspberry Pi header, bit-banged; any free pins will do")]
        return []

    def diagnose(self) -> list[Finding]:
        """Check lgpio, the header, and that each pin is free."""
        findings = []
        try:
            import_lgpio()
        except HardwareError as error:
            findings.append(as_finding("lgpio", error))
        try:
            with closing(Header()) as header:
                findings += self._diagnose_pins(header, has_lgpio=not findings)
        except GammaError as error:
            findings.append(as_finding("header", error))
        return findings

    def _diagnose_pins(self, header: Header, has_lgpio: bool) -> list[Finding]:
        if has_lgpio:
            header.driver()
        findings = [Finding("ok", "header", header.node)]
        conflicts = header.conflicts(self.bus_pins | self.wiring.pins)
        findings += [as_finding(pin, error) for pin, error in conflicts.items()]
        if not header.keeps_outputs:
            findings.append(Finding("problem", "header pins", _DROPS, _DROPS_FIX))
        return findings


def _bus_lines(wiring: Wiring) -> dict[str, str]:
    """The pin that the URL gives each of SCLK, SDI, SDO, CS0 and so on."""
    url = wiring.url
    place, _, query = url.removeprefix("gpio://").partition("?")
    lines: dict[str, str] = {}
    for line, pin in parse_qsl(query.upper(), keep_blank_values=True):
        if not re.fullmatch(r"SCLK|SDI|SDO|CS\d+", line) or not HEADER_PIN.fullmatch(pin):
            raise RefusedError(f"{url}: {line.lower()}={pin} is not understood", fix=f"write {_EXAMPLE}")
        if line in lines or pin in lines.values():
            raise RefusedError(f"{url}: {line.lower()}={pin} repeats a line or a pin")
        lines[line] = pin
    missing = [line.lower() for line in _needed_lines(wiring) if line not in lines]
    if missing or place.strip("/"):
        raise RefusedError(f"{url} lacks {', '.join(missing) or 'its ?'}", fix=f"write, for example, {_EXAMPLE}")
    return lines


def _needed_lines(wiring: Wiring) -> list[str]:
    needed = []
    if wiring.selects:
        needed += ["SCLK", "SDI", *(f"CS{select}" for select in wiring.selects)]
    if wiring.read_selects:
        needed.append("SDO")
    return needed
