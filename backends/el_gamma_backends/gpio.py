"""`gpio://?sclk=GPIO21&sdi=GPIO20&cs0=GPIO16`: SPI bit-banged on header pins. Also any bus's GPIO control pins."""

import os
import re
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import parse_qsl

from el_gamma import RefusedError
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
    Wiring,
    uninterrupted,
)

from ._header import CHIPS, LGPIO_FIX, Header, keeps_outputs
from ._host import diagnose_node, log

__all__ = ["Backend"]

_EXAMPLE = "gpio://?sclk=GPIO21&sdi=GPIO20&cs0=GPIO16"
_DROPS = "this kernel lets go of header pins when a program ends"
_DROPS_FIX = "remove strict_gpiod from config.txt, or hold each pin with a resistor and stay in one script"


class Backend(Transport):
    pin_prefixes = ("GPIO",)

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        place, _, query = wiring.url.removeprefix("gpio://").partition("?")
        self._lines: dict[str, str] = {}
        for line, pin in parse_qsl(query.upper(), keep_blank_values=True):
            if not re.fullmatch(r"SCLK|SDI|SDO|CS\d+", line) or not HEADER_PIN.fullmatch(pin):
                raise RefusedError(f"{wiring.url}: {line.lower()}={pin} is not understood; write {_EXAMPLE}")
            if line in self._lines or pin in self._lines.values():
                raise RefusedError(f"{wiring.url}: {line.lower()}={pin} repeats a line or a pin")
            self._lines[line] = pin
        needed = ["SCLK", "SDI", *(f"CS{select}" for select in wiring.selects)] if wiring.selects else []
        missing = [line.lower() for line in needed + ["SDO"] * bool(wiring.read_selects) if line not in self._lines]
        if missing or place.strip("/"):
            raise RefusedError(f"{wiring.url} lacks {', '.join(missing) or 'its ?'}; write, for example, {_EXAMPLE}")
        self.bus_pins = frozenset(self._lines.values())
        self._selects = [pin for line, pin in self._lines.items() if line.startswith("CS")]
        self._header: Header | None = None
        self._idle = False
        self._half_period_s = 0.5 / wiring.clock_hz

    def select_name(self, select: int) -> str:
        return self._lines[f"CS{select}"]

    def locate(self) -> Adapter:
        return Adapter("gpio")

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        mine = self.bus_pins | self.wiring.pins
        header = self._header = Header(mine)
        driven = [pin for pin, level in remembered.items() if level != "released" and pin in mine]
        persists = keeps_outputs()
        if not persists:
            log.warning("%s; %s", _DROPS, _DROPS_FIX)
        if driven and not (persists and all(map(header.is_output, driven))):
            return False
        self.levels = dict(remembered)
        return True

    def send(self, steps: Sequence[Step]) -> list[int]:
        replies = []
        for step in steps:
            if isinstance(step, Frame):
                with uninterrupted():  # half a frame would latch junk
                    reply = self._frame(step)
                if step.read:
                    replies.append(reply)
            elif isinstance(step, PinChange):
                self._put(step.pin, step.level)
            elif isinstance(step, BusChange):
                self._rest(step.selects)
            else:
                time.sleep(step.seconds)
        return replies

    def _put(self, pin: str, level: Level) -> None:
        assert self._header is not None
        self.levels.pop(pin, None)
        self._header.put(pin, level)
        self.levels[pin] = level

    def _rest(self, selects: Level) -> None:
        if self.wiring.selects:
            self._put(self._lines["SCLK"], "low")
            self._put(self._lines["SDI"], "low")
            for pin in self._selects:
                self._put(pin, selects)
            if "SDO" in self._lines:
                self._put(self._lines["SDO"], "released")
        self._idle = selects == "high"

    def _frame(self, frame: Frame) -> int:
        assert self._header is not None
        if not self._idle:
            self._rest("high")
        sclk, sdi, select = self._lines["SCLK"], self._lines["SDI"], self.select_name(frame.select)
        self._idle, reply = False, 0
        self._put(select, "low")
        for place in reversed(range(frame.length)):
            self._put(sdi, "high" if frame.bits >> place & 1 else "low")
            self._pause()
            self._put(sclk, "high")
            if frame.read:
                reply = reply << 1 | self._header.read(self._lines["SDO"])
            self._pause()
            self._put(sclk, "low")
        self._put(select, "high")
        self._put(sdi, "low")
        self._idle = True
        return reply

    def _pause(self) -> None:
        until = time.perf_counter() + self._half_period_s
        while time.perf_counter() < until:
            pass

    def close(self) -> None:
        if self._header is not None:
            self._header.close()
            self._header = None

    @classmethod
    def discover(cls) -> list[Found]:
        on_a_pi = os.path.exists("/proc/device-tree/system/linux,revision") and any(map(os.path.exists, CHIPS))
        return [Found(_EXAMPLE, "Raspberry Pi header, bit-banged; any free pins will do")] * on_a_pi

    def diagnose(self) -> list[Finding]:
        node = next(filter(os.path.exists, CHIPS), CHIPS[0])
        findings = [diagnose_node(node, "header pins need a Raspberry Pi; elsewhere use an FTDI adapter's")]
        if not find_spec("lgpio"):
            findings.append(Finding("problem", "lgpio", "not installed", LGPIO_FIX))
        if not keeps_outputs():
            findings.append(Finding("problem", "header pins", _DROPS, _DROPS_FIX))
        return findings
