"""`ftdi://`: an FT232H, FT2232H or FT4232H. AD0 is SCLK, AD1 SDI, AD2 SDO, and AD3 to AD7 are selects 0 to 4."""

import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, cast

import usb.core
import usb.util
from pyftdi.ftdi import Ftdi
from pyftdi.usbtools import UsbTools, UsbToolsError

from el_gamma import HardwareError, RefusedError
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

from .._host import active_configuration, diagnose_libusb, libusb, log, usb_error, usb_errors, usb_socket
from . import _mpsse

__all__ = ["Backend"]

_LIBRARY_ERRORS = (OSError, ValueError, UsbToolsError, NotImplementedError)
_CONFIRM = bytes([_mpsse.READ_LOW, _mpsse.SEND_NOW])  # its reply comes only after all before it was clocked out
_MOST_REPLY_BYTES = 1000  # the FT232H's buffer holds 1024; beyond that the engine stalls until it is read
_SHAPE = attrgetter("select", "length", "read")
_NARROW_PRODUCTS = {"4232", "4232h", "ft4232", "ft4232h", "0x6011"}


class Backend(Transport):
    pin_prefixes = ("AD", "AC")
    after_release = "an FTDI adapter's released pins have weak pull-ups to 3.3 V"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        url = wiring.url
        place, _, port = url.removeprefix("ftdi://").partition("/")
        if "?" in url or not port.isdecimal() or not int(port):
            raise RefusedError(f"{url}: write ftdi://VENDOR:PRODUCT[:SERIAL]/PORT; `gammactl list` shows the URLs")
        if max(wiring.selects, default=0) > 4:
            raise RefusedError(f"cs = {max(wiring.selects)}: an FTDI adapter has selects 0 to 4, on AD3 to AD7")
        if any(wiring.selects[select] // 4 > _MOST_REPLY_BYTES - 100 for select in wiring.read_selects):
            raise RefusedError("sdo_wired: an FTDI adapter's buffer cannot check a chain of over 225 chips")
        if _NARROW_PRODUCTS & set(place.lower().split(":")[1:2]):
            self._refuse_high_pins()
        self._select_pins = [f"AD{_mpsse.FIRST_SELECT + select}" for select in wiring.selects]
        if wiring.selects:
            self.bus_pins = frozenset(["AD0", "AD1", "AD2", *self._select_pins])
        self._port_number = int(port)
        self._device: Any = None
        self._ftdi: Any = None
        self._port = _mpsse.Port(wiring.selects, {})
        self._unread = False

    def _refuse_high_pins(self) -> None:
        for pin in sorted(self.wiring.pins):
            if pin.startswith("AC"):
                raise RefusedError(f"{pin}: an FT4232H has no AC pins; use AD4 to AD7, or the Raspberry Pi's")

    def locate(self) -> Adapter:
        url, backend = self.wiring.url, libusb()
        UsbTools.flush_cache()  # or an adapter that was plugged in again is looked for at its old address
        with usb_errors(self.wiring.url, _LIBRARY_ERRORS):
            try:
                found, _ = Ftdi.get_identifiers(url)
            except UsbToolsError as error:
                kind = HardwareError if str(error).startswith("No USB") or " match " in str(error) else RefusedError
                raise kind(f"{url}: {error}; check the cable and the URL against `gammactl list`") from error
            device = self._device = usb.core.find(backend=backend, bus=found.bus, address=found.address)
            if device is None:
                raise HardwareError(f"{url} has just been unplugged; check the cable, then run `gammactl list`")
        identity = f"ftdi-{found.vid:04x}-{found.pid:04x}-{found.sn or 'at' + usb_socket(device)}-{self._port_number}"
        return Adapter(identity, f"{found.bus}:{found.address}")

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        with usb_errors(self.wiring.url, _LIBRARY_ERRORS):
            self._attach()
            reading = self._read_running_engine(0.05 if remembered else 0.004)  # a wrong "off" would drop the pins
            if reading is None:
                self._ftdi.set_bitmode(0, Ftdi.BitMode.RESET)
                self._ftdi.set_bitmode(0, Ftdi.BitMode.MPSSE)
                self._ftdi.purge_buffers()
                if "AD4" in self.wiring.pins:
                    log.warning("AD4 is driven as a UART's DTR from plug-in; keep SHDN, RESET and supplies off it")
            self._exchange(_mpsse.setup(self.wiring.clock_hz) + _CONFIRM, 1)
        kept, levels = self._reconcile(remembered, reading)
        self._port = _mpsse.Port(self.wiring.selects, levels)
        self.levels = self._port.levels()
        if sys.platform == "darwin" and self.wiring.pins:
            log.warning("macOS lets go of the adapter's pins when this program ends; a resistor must hold each one")
        return kept

    def _attach(self) -> None:
        """Ftdi.open_from_device, less the resets that let go of every pin, and with the claim made first."""
        ftdi, device = Ftdi(), self._device
        configuration = active_configuration(device)
        ftdi._usb_dev = device
        number = self._port_number
        if not (ftdi.is_H_series and ftdi.is_mpsse_interface(number) and number <= configuration.bNumInterfaces):
            raise RefusedError(
                f"{self.wiring.url} has no high-speed MPSSE port {number}; use port 1 of an FT232H, "
                "or port 1 or 2 of an FT2232H or FT4232H"
            )
        if not ftdi.has_wide_port:
            self._refuse_high_pins()
        ftdi._set_interface(configuration, number)
        usb.util.claim_interface(device, number - 1)
        ftdi._max_packet_size = ftdi._get_max_packet_size()
        ftdi.write_data_set_chunksize(1 << 16)
        ftdi.read_data_set_chunksize()
        ftdi.set_latency_timer(2)
        ftdi.purge_buffers()
        self._ftdi = ftdi

    def _read_running_engine(self, patience_s: float) -> int | None:
        """The pins' levels, or None if the engine is off. Only a running engine answers a bad opcode."""
        self._ftdi.write_data(bytes([_mpsse.BAD_OPCODE, _mpsse.SEND_NOW]))
        if self._read(2, patience_s) != bytes([_mpsse.BAD_OPCODE_REPLY, _mpsse.BAD_OPCODE]):
            return None
        reads = bytes([_mpsse.READ_LOW, _mpsse.READ_HIGH][: 1 + self._ftdi.has_wide_port])
        return int.from_bytes(self._exchange(reads + bytes([_mpsse.SEND_NOW]), len(reads)).ljust(2, b"\xff"), "little")

    def _reconcile(self, remembered: Mapping[str, Level], reading: int | None) -> tuple[bool, dict[str, Level]]:
        """Whether the remembered levels still hold, and the levels to go on from without moving a pin."""
        if reading is None:
            return False, {}
        seen: dict[str, Level] = {pin: "high" if reading >> n & 1 else "low" for n, pin in enumerate(_mpsse.PINS)}
        known = {pin: level for pin, level in remembered.items() if pin in seen}
        # SDI rests wherever an interrupted frame left it.
        kept = all(level in ("released", seen[pin]) for pin, level in known.items() if pin != "AD1")
        levels = known if kept else {}
        return kept, self._as_found(seen) | levels

    def _as_found(self, seen: dict[str, Level]) -> dict[str, Level]:
        """For pins that the record lacks. A pull-up reads high too, so a high counts only among signs of a driver."""
        pins = {pin: seen[pin] for pin in self.wiring.pins - self.wiring.never_low}
        if "low" not in (pins.values() if len(pins) > 2 else seen.values()):
            return {}
        if seen["AD0"] == "low" and all(seen.get(pin) == on for pin, on in self.wiring.supplies.items()):
            pins |= {pin: "high" for pin in self._select_pins if seen[pin] == "high"}
        return pins

    def send(self, steps: Sequence[Step]) -> list[int]:
        if self._port.is_idle() and set(map(type, steps)) == {Frame}:  # no pin moves, so the shadow is safe
            return self._send_frames(cast("Sequence[Frame]", steps))
        replies = []
        for waiting, run in groupby(steps, lambda step: isinstance(step, Wait)):
            if waiting:
                time.sleep(sum(step.seconds for step in run if isinstance(step, Wait)))
                continue
            with uninterrupted():  # the shadow must not get ahead of the pins
                before, self.levels = self.levels, {}
                try:
                    replies += self._send_batch(list(run))
                except HardwareError:
                    self.levels = dict(before.items() & self._port.levels().items())
                    raise
                self.levels = self._port.levels()
        return replies

    def _send_frames(self, frames: Sequence[Frame]) -> list[int]:
        """A table for one chain, the usual plan, is encoded in one go."""
        first = frames[0]
        have_one_shape = len(set(map(_SHAPE, frames))) == 1
        if not have_one_shape or first.read or first.length * len(frames) > self.wiring.clock_hz:
            return self._send_batch(frames)
        self._exchange(self._port.frames(frames) + _CONFIRM, 1)
        return []

    def _send_batch(self, steps: Sequence[Step]) -> list[int]:
        """One USB write, unless the replies would fill the buffer or the clocking would outlast a time-out."""
        port, replies = self._port, []
        commands: list[bytes] = []
        sizes: list[int] = []
        clocks, most_clocks, idle = 0, self.wiring.clock_hz, False
        for step in steps:
            if type(step) is Frame:
                if clocks > most_clocks or (step.read and sum(sizes) + step.length // 8 > _MOST_REPLY_BYTES):
                    replies += self._flush(commands, sizes)
                    commands, sizes, clocks = [], [], 0
                if not idle:
                    commands.append(b"" if port.is_idle() else port.bus("high"))
                    idle = True
                commands.append(port.frames([step]))
                clocks += step.length
                if step.read:
                    sizes.append(step.length // 8)
            elif isinstance(step, PinChange):
                commands.append(port.pin(step.pin, step.level))
            elif isinstance(step, BusChange):
                commands.append(port.bus(step.selects))
                idle = False
        return replies + self._flush(commands, sizes)

    def _flush(self, commands: list[bytes], sizes: list[int]) -> list[int]:
        reply = self._exchange(b"".join(commands) + _CONFIRM, sum(sizes) + 1)
        return [int.from_bytes(reply[end - size : end]) for size, end in zip(sizes, accumulate(sizes), strict=True)]

    def close(self) -> None:
        # Not Ftdi.close: that hands the port back to the serial driver, whose users would then move the pins.
        if self._device is not None:
            with suppress(*_LIBRARY_ERRORS):
                usb.util.dispose_resources(self._device)
        self._device = self._ftdi = None
        UsbTools.flush_cache()

    def _exchange(self, commands: bytes, reply_bytes: int) -> bytes:
        try:
            if self._unread:  # an interrupted call's reply must not pass for this one's
                self._read(1 << 12, 0.05)
                self._ftdi.purge_buffers()
            self._unread = True
            self._ftdi.write_data(commands)
            reply = self._read(reply_bytes, 5.0)
        except _LIBRARY_ERRORS as error:
            raise usb_error(self.wiring.url, error) from error
        if len(reply) < reply_bytes:
            raise HardwareError(
                f"{self.wiring.url} did not confirm the write; plug it in again and check `gammactl list`"
            )
        self._unread = False
        return reply

    def _read(self, size: int, timeout_s: float) -> bytes:
        data = self._ftdi.read_data_bytes(size)
        if len(data) < size:  # a short read does not raise
            deadline, tries = time.monotonic() + timeout_s, 0
            while len(data) < size and (tries < 3 or time.monotonic() < deadline):  # a busy host can miss the time
                data += self._ftdi.read_data_bytes(size - len(data))
                tries += 1
        return bytes(data)

    @classmethod
    def discover(cls) -> list[Found]:
        libusb()
        UsbTools.flush_cache()
        with usb_errors("an FTDI adapter", _LIBRARY_ERRORS):
            devices = [entry for entry in Ftdi.list_devices() if entry[0].pid not in (0x6001, 0x6015)]  # no MPSSE
            lines = UsbTools.build_dev_strings("ftdi", Ftdi.VENDOR_IDS, Ftdi.PRODUCT_IDS, devices)
        return [Found(url, text.strip("()") or "FTDI adapter") for url, text in lines if url.endswith(("/1", "/2"))]

    def diagnose(self) -> list[Finding]:
        findings = diagnose_libusb()
        if "AD4" in self.wiring.pins:
            findings.append(Finding("note", "AD4", "is driven from plug-in", "keep SHDN, RESET and supplies off it"))
        return findings
