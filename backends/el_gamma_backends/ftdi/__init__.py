"""`ftdi://`: an FT232H, FT2232H or FT4232H, through libusb or FTDI's own driver.

For SPI, AD0 is SCLK, AD1 SDI, AD2 SDO, and AD3 to AD7 are selects 0 to 4. For I2C, AD0 is SCL, and AD1 and AD2 are SDA.
"""

import sys
import time
from collections.abc import Mapping, Sequence
from itertools import groupby, takewhile
from operator import attrgetter
from pathlib import Path
from typing import cast

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import (
    Adapter,
    BusChange,
    Finding,
    Found,
    Frame,
    I2CTransfer,
    Level,
    PinChange,
    Step,
    Transport,
    Wait,
    Wiring,
    uninterrupted,
    unknown_step,
)

from .._access import as_finding
from .._host import diagnose_libusb, log
from .._i2c_errors import CHECK_THE_ADDRESS, CHECK_THE_BUS, not_acknowledged
from . import _d2xx, _mpsse
from ._devices import adapter_of, could_mean, find_device, list_ports, parse_url
from ._engine import Device, Engine
from ._levels import find_levels, high_or_released_pins
from ._models import BY_PRODUCT_ID, I2C_LINES, MPSSE_PORTS, SCLK, SDI, SDO, SELECTS, Model

__all__ = ["Backend"]

_MAX_REPLY_BYTES = 1000  # the FT232H's buffer holds 1024; beyond that the engine stalls until it is read
_MAX_CHECKED_CLOCKS = 3600  # a checked frame is sent twice, and its reply must fit that buffer
_SHAPE = attrgetter("select", "length", "read")


class Backend(Transport):
    """One MPSSE port of an FTDI adapter. Its pins keep their levels from one program to the next."""

    buses = ("spi", "i2c")
    pin_prefixes = ("AD", "AC")
    after_release = "an FTDI adapter's released pins have weak pull-ups to 3.3 V"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.keeps_pins_after_close = sys.platform != "darwin"
        self._url = parse_url(wiring.url)
        self._has_i2c = wiring.bus == "i2c" and bool(wiring.selects)
        self._spi = wiring._replace(selects={}) if self._has_i2c else wiring  # an address takes no pin
        _check_spi_limits(self._spi)
        if self._url.product in BY_PRODUCT_ID:
            self._refuse_pins_it_lacks(BY_PRODUCT_ID[self._url.product])
        self._select_pins = [SELECTS[select] for select in self._spi.selects]
        if wiring.selects:
            self.bus_pins = frozenset([SCLK, SDI, SDO, *self._select_pins])
        self._device: Device | None = None
        self._engine: Engine | None = None
        self._port = _mpsse.Port(self._spi.selects, {})
        self._deferred_setup = b""
        self._low_pins = 0  # AD0 to AD7, as they read at the end of the last exchange
        self._high_or_released: set[str] = set()

    def _refuse_pins_it_lacks(self, model: Model) -> None:
        if lacking := self.wiring.pins.difference(model.pins):
            raise RefusedError(
                f"{min(lacking)}: an {model.name} has no AC pins", fix="use AD5 to AD7, or the Raspberry Pi's"
            )

    def locate(self) -> Adapter:
        """Find the device. On Windows, one that another program has open cannot be identified: that is a BusyError."""
        self._device = find_device(self._url)
        return adapter_of(self._device, self._url.port)

    def could_be(self, identity: str) -> bool:
        """Whether the URL fits the identity."""
        return could_mean(self._url, identity)

    def _checked_model(self) -> Model:
        """The type of the device that was located, if it suits the URL and the board."""
        assert self._device is not None
        model, port = self._device.model, self._url.port
        if model is None or port not in MPSSE_PORTS or not self._device.has_the_port:
            raise RefusedError(
                f"{self.wiring.url} has no high-speed MPSSE port {port}",
                fix="use port 1 of an FT232H, or port 1 or 2 of an FT2232H or FT4232H",
            )
        self._refuse_pins_it_lacks(model)
        return model

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        """Go on from a running engine's pins as they are, or start the engine."""
        assert self._device is not None
        model = self._checked_model()
        self._device.open()
        engine = self._engine = Engine(self._device)
        # A wrong "not running" would drop the pins, so wait longer when there are pins to drop.
        was_running = engine.is_running(timeout_s=0.05 if remembered else 0.004)
        if was_running:
            lines = I2C_LINES if self._has_i2c else ()
            levels = find_levels(self._spi, model, remembered, engine.read_pins(model.pins), lines)
        else:
            levels = self._start(engine, model)
        self._deferred_setup = b""
        self._exchange(_mpsse.setup(self.wiring.clock_hz, self._has_i2c), 0)
        self._port = _mpsse.Port(self._spi.selects, levels)
        self.levels = self._port.levels()
        if model.has_open_drain:  # as another program left it; not set now, since that could move a pin
            self._deferred_setup = _mpsse.I2C_OPEN_DRAIN if self._has_i2c else _mpsse.NO_OPEN_DRAIN
        if not self.wiring.pins.issuperset(self.wiring.supplies):
            self._high_or_released = set(high_or_released_pins(self._spi))
        if self.wiring.pins and not self.keeps_pins_after_close:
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
        # While no pin moves, the shadow is safe.
        if self._port.is_idle() and set(map(type, steps)) == {Frame}:
            return self._send_frames(cast("Sequence[Frame]", steps))
        replies = []
        for is_waiting, run in groupby(steps, lambda step: isinstance(step, Wait)):
            if is_waiting:
                time.sleep(sum(step.seconds for step in run if isinstance(step, Wait)))
            else:
                replies += self._send_and_track_levels(list(run))
        return replies

    def _send_frames(self, frames: Sequence[Frame]) -> list[int]:
        """A table for one chain, the usual plan, is encoded in one go."""
        first = frames[0]
        have_one_shape = len(set(map(_SHAPE, frames))) == 1
        if not have_one_shape or first.read or first.length * len(frames) > self.wiring.clock_hz:
            return self._send_batch(frames)
        self._exchange(self._port.frames(frames), 0)
        return []

    def _send_and_track_levels(self, steps: Sequence[Step]) -> list[int]:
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
        for step in takewhile(lambda step: isinstance(step, PinChange | BusChange), steps):
            if isinstance(step, PinChange):
                pins, level = [step.pin], step.level
            else:
                pins, level = self._select_pins, cast(BusChange, step).selects
            for pin in self._high_or_released.intersection(pins):
                self._high_or_released.remove(pin)
                if level == "released":
                    self._port.assume_released(pin)

    def _send_batch(self, steps: Sequence[Step]) -> list[int]:
        """One USB write, unless the replies would fill the buffer or the clocking would take over a second."""
        replies: list[int] = []
        batch: list[tuple[Step, int]] = []
        batch_bytes = batch_clocks = 0
        for step, size, clocks in [(step, *self._reply_size_and_clocks(step)) for step in steps]:
            is_full = batch_bytes + size > _MAX_REPLY_BYTES or batch_clocks > self.wiring.clock_hz
            # A chip that holds SDA low would miss the START, and could take the address for data.
            may_be_stuck = isinstance(step, I2CTransfer) and bool(_mpsse.stuck_i2c_lines(self._low_pins))
            if batch and (is_full or may_be_stuck):
                replies += self._flush(batch)
                batch, batch_bytes, batch_clocks = [], 0, 0
            if may_be_stuck:
                self._exchange(self._port.i2c(self.wiring.clock_hz).idle, 0)
                self._require_idle_bus()
            batch.append((step, size))
            batch_bytes += size
            batch_clocks += clocks
        return replies + self._flush(batch)

    def _reply_size_and_clocks(self, step: Step) -> tuple[int, int]:
        if isinstance(step, Frame) and not self._has_i2c:
            return step.length // 8 if step.read else 0, step.length
        if (
            isinstance(step, I2CTransfer)
            and self._has_i2c
            and (size := _mpsse.i2c_reply_size(step)) <= _MAX_REPLY_BYTES
        ):
            return size, 9 * size
        if isinstance(step, PinChange | BusChange):
            return 0, 0
        raise unknown_step(self, step)

    def _encode(self, step: Step) -> bytes:
        port = self._port
        if isinstance(step, Frame):
            make_idle = b"" if port.is_idle() else port.bus("high")
            return make_idle + port.frames([step])
        if isinstance(step, I2CTransfer):
            return port.i2c(self.wiring.clock_hz).transfer(step)
        if isinstance(step, PinChange):
            return port.pin(step.pin, step.level)
        assert isinstance(step, BusChange)
        return port.bus(step.selects)

    def _flush(self, batch: Sequence[tuple[Step, int]]) -> list[int]:
        """Send steps, each given with the size of its reply."""
        reply = self._exchange(b"".join([self._encode(step) for step, _ in batch]), sum(size for _, size in batch))
        replies = []
        for step, size in batch:
            data, reply = reply[:size], reply[size:]
            if isinstance(step, I2CTransfer):
                self._require_idle_bus()
                self._require_acks(step, data[: size - step.read])
                data = data[size - step.read :]
            if data:
                replies.append(int.from_bytes(data))
        return replies

    def _require_idle_bus(self) -> None:
        if lines := _mpsse.stuck_i2c_lines(self._low_pins):
            are = "is" if len(lines) == 1 else "are"
            raise HardwareError(f"{' and '.join(lines)} {are} stuck low on {self.wiring.url}", fix=CHECK_THE_BUS)

    def _require_acks(self, transfer: I2CTransfer, acks: bytes) -> None:
        first_nack = next((number for number, ack in enumerate(acks) if ack & 1), None)
        if first_nack is None:
            return
        if 0 < first_nack <= len(transfer.write):
            what, fix = (
                f"byte {first_nack} of {len(transfer.write)}",
                "check the part's name and the wires, or lower clock_hz",
            )
        else:
            what, fix = "its address", f"{CHECK_THE_ADDRESS}, and that AD1 and AD2 are joined"
        raise not_acknowledged(self.wiring.url, transfer, what, fix)

    def _exchange(self, commands: bytes, reply_bytes: int) -> bytes:
        assert self._engine is not None
        reply = self._engine.exchange(self._deferred_setup + commands + _mpsse.CONFIRM, reply_bytes + 1)
        self._deferred_setup, self._low_pins = b"", reply[-1]
        return reply

    def close(self) -> None:
        """Let go of the device, with its engine running."""
        if self._device is not None:
            self._device.close()
        self._device = self._engine = None

    @classmethod
    def discover(cls) -> list[Found]:
        """Every MPSSE port that is attached."""
        return list_ports()

    def diagnose(self) -> list[Finding]:
        """Check for a driver, that the adapter can be opened and suits the board, and its pins' state at plug-in."""
        findings = [Finding("ok", "ftd2xx.dll", "installed")] if _d2xx.library() else diagnose_libusb()
        model = BY_PRODUCT_ID.get(self._url.product or 0)
        if findings[0].status == "ok":
            try:
                model = self._locate_and_check()
            except GammaError as error:
                findings.append(as_finding("adapter", error))
        if model is not None:
            findings += self._notes_on_uart_pins(model)
        return findings

    def _locate_and_check(self) -> Model:
        try:
            self.locate()
            return self._checked_model()
        finally:
            self.close()


def _check_spi_limits(wiring: Wiring) -> None:
    if max(wiring.selects, default=0) >= len(SELECTS):
        raise RefusedError(f"cs = {max(wiring.selects)}: an FTDI adapter has selects 0 to 4, on AD3 to AD7")
    if any(wiring.selects[select] > _MAX_CHECKED_CLOCKS for select in wiring.read_selects):
        raise RefusedError("sdo_wired: an FTDI adapter's buffer cannot check a chain of over 225 chips")
