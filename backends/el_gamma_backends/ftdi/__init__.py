"""`ftdi://`: an FT232H, FT2232H or FT4232H. AD0 is SCLK, AD1 SDI, AD2 SDO, and AD3 to AD7 are selects 0 to 4."""

import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, groupby, takewhile
from operator import attrgetter
from pathlib import Path
from typing import Any, cast

import usb.util

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import (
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
)

from .._access import as_finding
from .._host import diagnose_libusb, log, usb_errors, usb_socket
from . import _mpsse
from ._devices import USB_ERRORS, find_device, list_ports, parse_url, port_count
from ._engine import Engine
from ._levels import find_levels, high_or_released_pins
from ._models import BY_PRODUCT_ID, BY_RELEASE, MPSSE_PORTS, SCLK, SDI, SDO, SELECTS, Model

__all__ = ["Backend"]

_MOST_REPLY_BYTES = 1000  # the FT232H's buffer holds 1024; beyond that the engine stalls until it is read
_MOST_CHECKED_CLOCKS = 3600  # a checked frame is sent twice, and its reply must fit that buffer
_SHAPE = attrgetter("select", "length", "read")


class Backend(Transport):
    """One MPSSE port of an FTDI adapter. Its pins keep their levels from one program to the next."""

    pin_prefixes = ("AD", "AC")
    after_release = "an FTDI adapter's released pins have weak pull-ups to 3.3 V"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._url = parse_url(wiring.url)
        _refuse_a_bus_too_large(wiring)
        if self._url.product in BY_PRODUCT_ID:
            self._refuse_pins_it_lacks(BY_PRODUCT_ID[self._url.product])
        self._select_pins = [SELECTS[select] for select in wiring.selects]
        if wiring.selects:
            self.bus_pins = frozenset([SCLK, SDI, SDO, *self._select_pins])
        self._device: Any = None
        self._engine: Engine | None = None
        self._port = _mpsse.Port(wiring.selects, {})
        self._before_the_first_write = b""
        self._perhaps_released: set[str] = set()

    def _refuse_pins_it_lacks(self, model: Model) -> None:
        if lacking := self.wiring.pins.difference(model.pins):
            raise RefusedError(f"{min(lacking)}: an {model.name} has no AC pins; use AD5 to AD7, or the Raspberry Pi's")

    def locate(self) -> Adapter:
        """Find the device. It is known by its serial number, or without one by the socket that it is in."""
        device, serial = find_device(self._url)
        self._device = device
        name = serial or f"at{usb_socket(device)}"
        identity = f"ftdi-{device.idVendor:04x}-{device.idProduct:04x}-{name}-{self._url.port}"
        return Adapter(identity, f"{device.bus}:{device.address}")

    def _checked_model(self) -> Model:
        """The type of the device that was located, if it suits the URL and the board."""
        model, port = BY_RELEASE.get(self._device.bcdDevice), self._url.port
        if model is None or port not in MPSSE_PORTS[: port_count(self._device)]:
            raise RefusedError(
                f"{self.wiring.url} has no high-speed MPSSE port {port}; use port 1 of an FT232H, "
                "or port 1 or 2 of an FT2232H or FT4232H"
            )
        self._refuse_pins_it_lacks(model)
        return model

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        """Go on from a running engine's pins as they are, or start the engine."""
        with usb_errors(self.wiring.url, USB_ERRORS, self._device):
            model = self._checked_model()
            engine = self._engine = Engine(self.wiring.url, self._device, self._url.port)
            # A wrong "not running" would drop the pins, so wait longer when there are pins to drop.
            was_running = engine.is_running(patience_s=0.05 if remembered else 0.004)
            if was_running:
                levels = find_levels(self.wiring, model, remembered, engine.read_pins(model.pins))
            else:
                levels = self._start(engine, model)
            engine.exchange(_mpsse.setup(self.wiring.clock_hz) + _mpsse.CONFIRM, 1)
        self._port = _mpsse.Port(self.wiring.selects, levels)
        self.levels = self._port.levels()
        if model.has_open_drain:  # another program may have left it on; not now, since that could move a pin
            self._before_the_first_write = _mpsse.NO_OPEN_DRAIN
        if not self.wiring.pins.issuperset(self.wiring.supplies):
            self._perhaps_released = set(high_or_released_pins(self.wiring))
        if sys.platform == "darwin" and self.wiring.pins:
            log.warning("macOS lets go of the adapter's pins when this program ends; a resistor must hold each one")
        driven = {pin: level for pin, level in remembered.items() if pin in model.pins and level != "released"}
        return was_running and driven.items() <= levels.items()

    def _start(self, engine: Engine, model: Model) -> dict[str, Level]:
        engine.start()
        for note in self._notes_on_uart_pins(model):
            log.warning("%s %s; %s", note.subject, note.detail, note.fix)
        return dict.fromkeys(model.pins, "released")

    def _notes_on_uart_pins(self, model: Model) -> list[Finding]:
        """A note for each control pin that this type of chip drives before its engine is started."""
        taken = {SCLK, SDI, SDO, SELECTS[0], *self.bus_pins, *self.wiring.pins, *model.uart_outputs, *model.pulled_down}
        safe = [pin for pin in model.pins if pin not in taken]
        fix = "keep SHDN, RESET and supplies off it"
        if safe:
            fix += f" (free and safe: {', '.join(safe)})"
        return [
            Finding("note", pin, f"is driven by an {model.name} from plug-in, as its UART's {signal}", fix)
            for pin, signal in model.uart_outputs.items()
            if pin in self.wiring.pins
        ]

    def send(self, steps: Sequence[Step]) -> list[int]:
        """Send the steps between two waits in one USB write."""
        if self._port.is_idle() and set(map(type, steps)) == {Frame}:  # no pin moves, so the shadow is safe
            return self._send_frames(cast("Sequence[Frame]", steps))
        replies = []
        for is_waiting, run in groupby(steps, lambda step: isinstance(step, Wait)):
            if is_waiting:
                time.sleep(sum(step.seconds for step in run if isinstance(step, Wait)))
            else:
                replies += self._send_and_follow_pins(list(run))
        return replies

    def _send_frames(self, frames: Sequence[Frame]) -> list[int]:
        """A table for one chain, the usual plan, is encoded in one go."""
        first = frames[0]
        have_one_shape = len(set(map(_SHAPE, frames))) == 1
        if not have_one_shape or first.read or first.length * len(frames) > self.wiring.clock_hz:
            return self._send_batch(frames)
        self._exchange(self._port.frames(frames), 0)
        return []

    def _send_and_follow_pins(self, steps: Sequence[Step]) -> list[int]:
        with uninterrupted():  # the shadow must not get ahead of the pins
            before, self.levels = self.levels, {}
            self._release_ahead_of(steps)
            try:
                replies = self._send_batch(steps)
            except HardwareError:
                self.levels = dict(before.items() & self._port.levels().items())
                raise
            self.levels = self._port.levels()
        return replies

    def _release_ahead_of(self, steps: Sequence[Step]) -> None:
        """Keep a select or SHDN from being driven again just before a power sequence releases it.

        High and released read alike. When the supplies are on another adapter, nothing here shows that a power down
        went unrecorded, and setting any pin of the same byte would drive the stale level into a chip without power.
        """
        for step in takewhile(lambda step: not isinstance(step, Frame), steps):
            if isinstance(step, PinChange):
                pins, level = [step.pin], step.level
            else:
                pins, level = self._select_pins, cast(BusChange, step).selects
            for pin in self._perhaps_released.intersection(pins):
                self._perhaps_released.remove(pin)
                if level == "released":
                    self._port.assume_released(pin)

    def _send_batch(self, steps: Sequence[Step]) -> list[int]:
        """One USB write, unless the replies would fill the buffer or the clocking would take over a second."""
        replies: list[int] = []
        commands = bytearray()
        reply_sizes: list[int] = []
        clocks = 0
        for step in steps:
            if isinstance(step, Frame):
                would_fill_the_buffer = step.read and sum(reply_sizes) + step.length // 8 > _MOST_REPLY_BYTES
                if would_fill_the_buffer or clocks > self.wiring.clock_hz:
                    replies += self._flush(commands, reply_sizes)
                    commands, reply_sizes, clocks = bytearray(), [], 0
                clocks += step.length
                if step.read:
                    reply_sizes.append(step.length // 8)
            commands += self._encode(step)
        return replies + self._flush(commands, reply_sizes)

    def _encode(self, step: Step) -> bytes:
        port = self._port
        if isinstance(step, Frame):
            make_idle = b"" if port.is_idle() else port.bus("high")
            return make_idle + port.frames([step])
        if isinstance(step, PinChange):
            return port.pin(step.pin, step.level)
        assert isinstance(step, BusChange)
        return port.bus(step.selects)

    def _flush(self, commands: bytearray, reply_sizes: list[int]) -> list[int]:
        reply = self._exchange(bytes(commands), sum(reply_sizes))
        ends = accumulate(reply_sizes)
        return [int.from_bytes(reply[end - size : end]) for size, end in zip(reply_sizes, ends, strict=True)]

    def _exchange(self, commands: bytes, reply_bytes: int) -> bytes:
        assert self._engine is not None
        reply = self._engine.exchange(self._before_the_first_write + commands + _mpsse.CONFIRM, reply_bytes + 1)
        self._before_the_first_write = b""
        return reply

    def close(self) -> None:
        """Let go of the device, with its engine running."""
        if self._device is not None:
            with suppress(*USB_ERRORS):
                usb.util.dispose_resources(self._device)
        self._device = self._engine = None

    @classmethod
    def discover(cls) -> list[Found]:
        """Every MPSSE port that is attached."""
        return list_ports()

    def diagnose(self) -> list[Finding]:
        """Check libusb, that the adapter can be opened and suits the board, and its pins' state at plug-in."""
        findings = diagnose_libusb()
        model = BY_PRODUCT_ID.get(self._url.product or 0)
        if findings[0].status == "ok":
            try:
                model = self._try_the_device()
            except GammaError as error:
                findings.append(as_finding("adapter", error))
        if model is not None:
            findings += self._notes_on_uart_pins(model)
        return findings

    def _try_the_device(self) -> Model:
        try:
            self.locate()
            return self._checked_model()
        finally:
            self.close()


def _refuse_a_bus_too_large(wiring: Wiring) -> None:
    if max(wiring.selects, default=0) >= len(SELECTS):
        raise RefusedError(f"cs = {max(wiring.selects)}: an FTDI adapter has selects 0 to 4, on AD3 to AD7")
    if any(wiring.selects[select] > _MOST_CHECKED_CLOCKS for select in wiring.read_selects):
        raise RefusedError("sdo_wired: an FTDI adapter's buffer cannot check a chain of over 225 chips")
