"""`usb://PROFILE.toml`: a board with a USB controller of its own, whose protocol a profile describes."""

import errno
import struct
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import usb.core
import usb.util

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import Adapter, Finding, Found, Frame, Level, Step, Transport, Wait, Wiring, uninterrupted
from el_gamma.usb import read_profile
from el_gamma.usb._layout import Packet, Pipe, Reply

from ._host import active_configuration, diagnose_libusb, libusb, usb_error, usb_errors, usb_socket

__all__ = ["Backend"]

_INTERSIL = 0x09AA
_LIBRARY_ERRORS = (OSError, ValueError, NotImplementedError)
_ENDPOINT_KINDS = {usb.util.ENDPOINT_TYPE_BULK: "bulk", usb.util.ENDPOINT_TYPE_INTR: "interrupt"}


class Backend(Transport):
    after_release = "the board's own controller keeps driving the chip's inputs"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._path, _, query = wiring.url.removeprefix("usb://").partition("?")
        self._by, _, self._wanted = query.partition("=")
        if not self._path or (query and not (self._by in ("serial", "at") and self._wanted)):
            raise RefusedError(
                f"{wiring.url}: write usb://PROFILE.toml, and ?serial=TEXT or ?at=BUS.PORT to choose among boards; "
                "`gammactl usb learn` makes the profile"
            )
        if dict(wiring.selects) not in ({}, {0: 16}) or wiring.read_selects:
            raise RefusedError(f"{wiring.url} carries one 16-bit word to one chip, on cs = 0, and cannot read SDO")
        self._profile = read_profile(wiring.folder / self._path)
        self._device: Any = None
        self._detached: list[int] = []
        self._packet_bytes: dict[int, int] = {}
        self._writes: int | None = None  # since the set-up packets

    def locate(self) -> Adapter:
        url, vendor, product = self.wiring.url, self._profile.vendor_id, self._profile.product_id
        backend = libusb()
        with usb_errors(url, _LIBRARY_ERRORS):
            devices = list(usb.core.find(find_all=True, backend=backend, idVendor=vendor, idProduct=product))
            if self._by:
                name_of = usb_socket if self._by == "at" else _serial
                devices = [device for device in devices if name_of(device) == self._wanted]
            serials = [_serial(device) for device in devices]
        if not devices:
            raise HardwareError(
                f"{url}: no such board ({vendor:04x}:{product:04x}); check the cable and `gammactl list`"
            )
        if len(devices) > 1:
            urls = (f"usb://{self._path}?at={usb_socket(device)}" for device in devices)
            raise RefusedError(f"{url} fits {len(devices)} boards; choose {' or '.join(urls)}")
        device = self._device = devices[0]
        # The socket counts too, since nothing says that this maker's serial numbers differ.
        identity = f"usb-{vendor:04x}-{product:04x}-{serials[0][:32]}-at{usb_socket(device)}"
        return Adapter(identity, f"{device.bus}:{device.address}")

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        device = self._device
        with usb_errors(self.wiring.url, _LIBRARY_ERRORS):
            for number in self._interfaces(active_configuration(device)):
                with suppress(NotImplementedError):  # only Linux can tell
                    if device.is_kernel_driver_active(number):
                        device.detach_kernel_driver(number)
                        self._detached.append(number)
                usb.util.claim_interface(device, number)
        return True

    def _interfaces(self, configuration: Any) -> list[int]:
        """Those that the profile uses. One that does not fit this device is refused before anything is sent."""
        profile = self._profile
        owners: dict[Pipe, int] = {}
        for interface in configuration:
            for endpoint in interface if interface.bAlternateSetting in (0, profile.alternate) else ():
                kind = _ENDPOINT_KINDS.get(usb.util.endpoint_type(endpoint.bmAttributes), "")
                owners[Pipe(kind, endpoint.bEndpointAddress)] = interface.bInterfaceNumber
                self._packet_bytes[endpoint.bEndpointAddress] = endpoint.wMaxPacketSize
        packets = [*profile.packets(0, 0), *profile.setup]
        pipes = [packet.pipe for packet in packets] + [packet.reply.pipe for packet in packets if packet.reply]
        lacking = [str(pipe) for pipe in pipes if pipe.kind != "control" and pipe not in owners]
        if profile.interface not in (None, *(interface.bInterfaceNumber for interface in configuration)):
            lacking.append(f"interface {profile.interface}")
        if lacking:
            raise RefusedError(f"{self._path} does not fit this board, which has no {lacking[0]}; learn it again")
        self._interface = owners.get(profile.write.template.pipe, 0) if profile.interface is None else profile.interface
        return list(dict.fromkeys([self._interface, *(owners[pipe] for pipe in pipes if pipe in owners)]))

    def send(self, steps: Sequence[Step]) -> list[int]:
        for step in steps:
            if isinstance(step, Frame):
                with uninterrupted():  # a reply left unread would pass for the next one's
                    self._write(step.bits)
            elif isinstance(step, Wait):
                time.sleep(step.seconds)
        return []

    def _write(self, word: int) -> None:
        profile, number, self._writes = self._profile, self._writes, None  # a failure starts the talk afresh
        try:
            if number is None and profile.alternate:
                self._device.set_interface_altsetting(self._interface, profile.alternate)
            for packet in (*(profile.setup if number is None else ()), *profile.packets(word, number or 0)):
                self._transfer(packet)
                if packet.reply:
                    self._await(packet.reply)
        except GammaError:
            raise
        except _LIBRARY_ERRORS as error:
            if getattr(error, "errno", None) != errno.ETIMEDOUT:
                raise usb_error(self.wiring.url, error) from error
            raise HardwareError(
                f"{self.wiring.url} did not answer in {profile.timeout_ms} ms; plug it in again, and check the profile"
            ) from error
        self._writes = (number or 0) + 1

    def _transfer(self, packet: Packet) -> None:
        data = packet.content[packet.pipe.head :]
        if packet.pipe.kind == "control":
            done = self._control(packet.pipe, packet.content, data)
        else:
            done = self._device.write(packet.pipe.endpoint, data, self._profile.timeout_ms)
        if done != len(data):
            raise HardwareError(f"{self.wiring.url} took {done} of {len(data)} bytes; plug it in again")

    def _await(self, reply: Reply) -> None:
        if reply.pipe.kind == "control":
            self._control(reply.pipe, reply.head, reply.length)
        else:
            size = self._packet_bytes[reply.pipe.endpoint] or 64  # whole packets, or a longer reply overflows
            self._device.read(reply.pipe.endpoint, -(-reply.length // size) * size, self._profile.timeout_ms)

    def _control(self, pipe: Pipe, head: bytes, data_or_length: bytes | int) -> Any:
        value, index = struct.unpack_from("<HH", head)
        timeout_ms = self._profile.timeout_ms
        return self._device.ctrl_transfer(pipe.request_type, pipe.request, value, index, data_or_length, timeout_ms)

    def close(self) -> None:
        device, self._device = self._device, None
        while self._detached:
            number = self._detached.pop()
            with suppress(*_LIBRARY_ERRORS):
                usb.util.release_interface(device, number)
            with suppress(*_LIBRARY_ERRORS):
                device.attach_kernel_driver(number)
        if device is not None:
            with suppress(*_LIBRARY_ERRORS):
                usb.util.dispose_resources(device)

    @classmethod
    def discover(cls) -> list[Found]:
        backend = libusb()
        with usb_errors("the USB bus", _LIBRARY_ERRORS):
            devices = list(usb.core.find(find_all=True, backend=backend, idVendor=_INTERSIL))
        return [
            Found(
                f"usb://PROFILE.toml?at={usb_socket(device)}",
                f"Intersil device {_INTERSIL:04x}:{device.idProduct:04x}; `gammactl usb learn` makes its profile",
            )
            for device in devices
        ]

    def diagnose(self) -> list[Finding]:
        return diagnose_libusb()


def _serial(device: Any) -> str:
    return str(device.serial_number or "") if device.iSerialNumber else ""
