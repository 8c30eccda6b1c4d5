"""`usb://PROFILE.toml`: a board with a USB controller of its own, whose protocol a profile describes."""

import errno
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import usb.core
import usb.util

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import (
    Adapter,
    BusChange,
    Finding,
    Found,
    Frame,
    Level,
    Step,
    Transport,
    Wait,
    Wiring,
    uninterrupted,
    unknown_step,
)
from el_gamma.usb import Profile, read_profile
from el_gamma.usb._profile.packets import Packet, Pipe, Reply, value_and_index

from ._host import (
    USB_ERRORS,
    active_configuration,
    diagnose_libusb,
    libusb,
    see_the_list,
    usb_error,
    usb_errors,
    usb_socket,
)

__all__ = ["Backend"]

_INTERSIL = 0x09AA
_ENDPOINT_KINDS = {usb.util.ENDPOINT_TYPE_BULK: "bulk", usb.util.ENDPOINT_TYPE_INTR: "interrupt"}


class Backend(Transport):
    """Sends each 16-bit word as the packets that the profile gives for it, after the set-up packets once."""

    after_release = "the board's own controller keeps driving the chip's inputs"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._path, self._choose_by, self._wanted = _parse_url(wiring.url)
        if dict(wiring.selects) not in ({}, {0: 16}) or wiring.read_selects:
            raise RefusedError(f"{wiring.url} carries one 16-bit word to one chip, on cs = 0, and cannot read SDO")
        self._profile = read_profile(wiring.folder / self._path)
        self._device: Any = None
        self._interface = 0  # the one that takes the writes
        self._detached: list[int] = []
        self._packet_bytes: dict[int, int] = {}  # by endpoint
        self._writes_since_setup: int | None = None  # None until the set-up packets have gone

    def locate(self) -> Adapter:
        """Find the one board that has the profile's ids, and the URL's serial number or socket."""
        url, vendor, product = self.wiring.url, self._profile.vendor_id, self._profile.product_id
        backend = libusb()
        with usb_errors(url):
            found = usb.core.find(find_all=True, backend=backend, idVendor=vendor, idProduct=product)
            devices = [device for device in found if self._is_wanted(device)]
            serials = [_serial(device) for device in devices]
        if not devices:
            raise HardwareError(
                f"{url}: no such board ({vendor:04x}:{product:04x})", fix=f"check the cable and {see_the_list()}"
            )
        if len(devices) > 1:
            urls = (f"usb://{self._path}?at={usb_socket(device)}" for device in devices)
            raise RefusedError(f"{url} fits {len(devices)} boards", fix=f"choose {' or '.join(urls)}")
        device = self._device = devices[0]
        # The socket counts too, since nothing says that this maker's serial numbers differ.
        identity = f"usb-{vendor:04x}-{product:04x}-{serials[0][:32]}-at{usb_socket(device)}"
        return Adapter(identity, f"{device.bus}:{device.address}")

    def _is_wanted(self, device: Any) -> bool:
        if self._choose_by == "at":
            return usb_socket(device) == self._wanted
        if self._choose_by == "serial":
            return _serial(device) == self._wanted
        return True

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        """Claim the interfaces that the profile uses. One that does not fit this board is refused."""
        with usb_errors(self.wiring.url, self._device):
            for number in self._interfaces_in_use(active_configuration(self._device)):
                self._claim(number)
        return True

    def _claim(self, interface: int) -> None:
        with suppress(NotImplementedError):  # only Linux can tell
            if self._device.is_kernel_driver_active(interface):
                self._device.detach_kernel_driver(interface)
                self._detached.append(interface)
        usb.util.claim_interface(self._device, interface)

    def _interfaces_in_use(self, configuration: Any) -> list[int]:
        profile = self._profile
        interface_of = self._read_endpoints(configuration)
        pipes = _endpoints_in_use(profile)
        for pipe in pipes:
            if pipe not in interface_of:
                raise self._mismatch_error(str(pipe))
        if profile.interface is None:
            self._interface = interface_of.get(profile.write.template.pipe, 0)
        elif any(interface.bInterfaceNumber == profile.interface for interface in configuration):
            self._interface = profile.interface
        else:
            raise self._mismatch_error(f"interface {profile.interface}")
        return list(dict.fromkeys([self._interface, *(interface_of[pipe] for pipe in pipes)]))

    def _read_endpoints(self, configuration: Any) -> dict[Pipe, int]:
        """Note each endpoint's packet size, and return each one's interface."""
        interface_of = {}
        for interface in configuration:
            if interface.bAlternateSetting not in (0, self._profile.alternate):
                continue
            for endpoint in interface:
                kind = _ENDPOINT_KINDS.get(usb.util.endpoint_type(endpoint.bmAttributes), "")
                interface_of[Pipe(kind, endpoint.bEndpointAddress)] = interface.bInterfaceNumber
                self._packet_bytes[endpoint.bEndpointAddress] = endpoint.wMaxPacketSize
        return interface_of

    def _mismatch_error(self, lacking: str) -> RefusedError:
        return RefusedError(f"{self._path} does not fit this board, which has no {lacking}", fix="learn it again")

    def send(self, steps: Sequence[Step]) -> list[int]:
        """Send each frame as one write. Nothing can be read back."""
        for step in steps:
            if isinstance(step, Frame):
                # Ctrl-C must wait, since a reply left unread would pass for the next one's.
                with uninterrupted(), self._transfer_errors():
                    self._write(step.bits)
            elif isinstance(step, Wait):
                time.sleep(step.seconds)
            elif not isinstance(step, BusChange):  # the board's controller keeps the bus idle
                raise unknown_step(self, step)
        return []

    @contextmanager
    def _transfer_errors(self) -> Iterator[None]:
        try:
            yield
        except GammaError:
            raise
        except USB_ERRORS as error:
            if getattr(error, "errno", None) != errno.ETIMEDOUT:
                raise usb_error(self.wiring.url, error) from error
            raise HardwareError(
                f"{self.wiring.url} did not answer in {self._profile.timeout_ms} ms",
                fix="plug it in again, and check the profile",
            ) from error

    def _write(self, word: int) -> None:
        number = self._writes_since_setup
        self._writes_since_setup = None  # so that after a failure the set-up packets are sent again
        if number is None:
            self._set_up()
            number = 0
        self._exchange(self._profile.packets(word, number))
        self._writes_since_setup = number + 1

    def _set_up(self) -> None:
        if self._profile.alternate:
            self._device.set_interface_altsetting(self._interface, self._profile.alternate)
        self._exchange(self._profile.setup_packets())

    def _exchange(self, packets: Sequence[Packet]) -> None:
        for packet in packets:
            self._transfer(packet)
            if packet.reply:
                self._await(packet.reply)

    def _transfer(self, packet: Packet) -> None:
        data = packet.data
        if packet.pipe.kind == "control":
            done = self._control(packet.pipe, packet.content, data)
        else:
            done = self._device.write(packet.pipe.endpoint, data, self._profile.timeout_ms)
        if done != len(data):
            raise HardwareError(f"{self.wiring.url} took {done} of {len(data)} bytes", fix="plug it in again")

    def _await(self, reply: Reply) -> None:
        if reply.pipe.kind == "control":
            self._control(reply.pipe, reply.head, reply.length)
        else:
            size = self._packet_bytes[reply.pipe.endpoint] or 64
            length = math.ceil(reply.length / size) * size  # whole packets, or a longer reply overflows
            self._device.read(reply.pipe.endpoint, length, self._profile.timeout_ms)

    def _control(self, pipe: Pipe, head: bytes, data_or_length: bytes | int) -> Any:
        value, index = value_and_index(head)
        timeout_ms = self._profile.timeout_ms
        return self._device.ctrl_transfer(pipe.request_type, pipe.request, value, index, data_or_length, timeout_ms)

    def close(self) -> None:
        """Let go of the board, and give it back to the kernel's driver if that had it."""
        device, self._device = self._device, None
        while self._detached:
            number = self._detached.pop()
            with suppress(*USB_ERRORS):
                usb.util.release_interface(device, number)
            with suppress(*USB_ERRORS):
                device.attach_kernel_driver(number)
        if device is not None:
            with suppress(*USB_ERRORS):
                usb.util.dispose_resources(device)

    @classmethod
    def discover(cls) -> list[Found]:
        """The attached devices that have Intersil's vendor id."""
        backend = libusb()
        with usb_errors("the USB bus"):
            devices = list(usb.core.find(find_all=True, backend=backend, idVendor=_INTERSIL))
        return [
            Found(
                f"usb://PROFILE.toml?at={usb_socket(device)}",
                f"Intersil device {_INTERSIL:04x}:{device.idProduct:04x}; `gammactl usb learn` makes its profile",
            )
            for device in devices
        ]

    def diagnose(self) -> list[Finding]:
        """Check that libusb can be loaded."""
        return diagnose_libusb()


def _parse_url(url: str) -> tuple[str, str, str]:
    """The profile's path, and the key and the value that choose among boards, which may be empty."""
    path, _, query = url.removeprefix("usb://").partition("?")
    key, _, value = query.partition("=")
    if not path or (query and not (key in ("serial", "at") and value)):
        raise RefusedError(
            f"{url} is not understood",
            fix="write usb://PROFILE.toml, and ?serial=TEXT or ?at=BUS.PORT to choose among boards. "
            "`gammactl usb learn` makes the profile",
        )
    return path, key, value


def _endpoints_in_use(profile: Profile) -> list[Pipe]:
    packets = [*profile.packets(0, 0), *profile.setup]
    pipes = [packet.pipe for packet in packets] + [packet.reply.pipe for packet in packets if packet.reply]
    return [pipe for pipe in pipes if pipe.kind != "control"]


def _serial(device: Any) -> str:
    return str(device.serial_number or "") if device.iSerialNumber else ""
