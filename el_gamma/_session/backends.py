"""Finding a backend by URL scheme, giving each control pin to the one that drives it, and locating its adapter."""

import time
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import cast

from .._base.errors import BusyError, GammaError, HardwareError, RefusedError, suggest
from .._base.pins import FTDI_PIN, HEADER_PIN, is_built_in
from .._boardfile.description import Description
from ..transport import Adapter, I2CWiring, Level, Step, Transport, WiredChip, Wiring
from . import lock
from .folder import state_dir
from .record import last_reached_by

_BUILT_IN = ("sim", "spidev", "i2c", "ftdi", "gpio", "usb")
_ENTRY_POINTS = "el_gamma.backends"
_LOCATE_ATTEMPTS, _LOCATE_PAUSE_S = 10, 0.2
_EXAMPLE_URLS = {"spi": "spidev://0 or ftdi://ftdi:232h/1", "i2c": "i2c://1 or ftdi://ftdi:232h/1"}


def schemes() -> list[str]:
    from importlib.metadata import entry_points

    return list(dict.fromkeys([*_BUILT_IN, *sorted(entry_points(group=_ENTRY_POINTS).names)]))


def backend(scheme: str) -> type[Transport]:
    if scheme in _BUILT_IN:  # scanning the entry points costs more than the rest of a write
        return cast(type[Transport], import_module(f"el_gamma_backends.{scheme}").Backend)
    from importlib.metadata import entry_points

    for entry in entry_points(group=_ENTRY_POINTS, name=scheme):
        try:
            return cast(type[Transport], entry.load())
        except (ImportError, AttributeError) as error:
            raise HardwareError(f"the {scheme}:// backend is installed but does not load: {error}") from error
    raise RefusedError(f"there is no backend {scheme}://", fix=suggest(scheme, schemes()))


def transports(board: Description, tolerant: bool = False) -> list[Transport]:
    """The bus's transport, then one for each other kind of control pin. No hardware is touched.

    With `tolerant`, a bus that cannot be described fails only when it is used, so that the other pins still can be.
    """
    bus, *others = wirings(board)
    found = [transport_for(bus, tolerant and bool(others)), *map(transport_for, others)]
    for transport in found:
        _refuse_pins_of_the_bus(board, transport)
    return found


def transport_for(wiring: Wiring, tolerant: bool = False) -> Transport:
    """The backend for one adapter. With `tolerant`, one that cannot be had fails only when it is used."""
    try:
        kind = _backend_for(wiring.url)
        if wiring.selects and wiring.bus not in kind.buses:
            raise RefusedError(
                f"the board's chips are on {wiring.bus.upper()}, which {wiring.url} does not have",
                fix=f"use an adapter that has it, such as {_EXAMPLE_URLS[wiring.bus]}",
            )
        return kind(wiring)
    except GammaError as error:
        if not tolerant:
            raise
        return _Unusable(wiring, error)


class _Unusable(Transport):
    def __init__(self, wiring: Wiring, error: GammaError) -> None:
        super().__init__(wiring)
        self._error = error

    def locate(self) -> Adapter:
        raise self._error

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        raise self._error

    def send(self, steps: Sequence[Step]) -> list[int]:
        raise self._error

    def close(self) -> None:
        pass


def locate(transport: Transport, take_over: bool = False) -> Adapter:
    """Locate an adapter in order to open it. Windows hides one that is open, so wait for its holder, or stop it."""
    for _ in range(_LOCATE_ATTEMPTS - 1):
        try:
            return transport.locate()
        except BusyError:
            if stem := held_record(transport):
                with lock.holding(state_dir() / f"{stem}.lock", transport.wiring.url, take_over):
                    continue
        time.sleep(_LOCATE_PAUSE_S)  # a holder that was killed, or one that only reads the serial number, soon lets go
    return transport.locate()


def held_record(transport: Transport) -> str | None:
    """For when `locate` raised BusyError: the stem of the one locked record that the URL can mean."""
    held = [path.stem for path in state_dir().glob("*.lock") if lock.is_held(path)]
    stems = [stem for stem in held if transport.could_be(stem)]
    if not stems and (last := last_reached_by(transport.wiring.url)) in held:
        return last
    return stems[0] if len(stems) == 1 else None


def wirings(board: Description) -> list[Wiring]:
    """What the board asks of each adapter, the bus's first."""
    pins = frozenset(board.pins.uses)
    bus = _bus_wiring(board, _driven_by(_backend_for(board.url), pins))
    on_the_header = frozenset(filter(HEADER_PIN.fullmatch, pins - bus.pins))
    found = [bus]
    for url, its_pins in (("gpio://", on_the_header), (board.pins_url, pins - bus.pins - on_the_header)):
        if not its_pins:
            continue
        kind = _backend_for(url)
        if lacking := its_pins if kind.simulated else its_pins - _driven_by(kind, its_pins):
            pin = min(lacking)
            fix = "give an ftdi:// URL" if FTDI_PIN.fullmatch(pin) else "give the URL of the adapter that has it"
            raise RefusedError(f"pins_url: {url} has no pin {pin}", fix=fix)
        found.append(bus._replace(url=url, selects={}, read_selects=frozenset(), pins=its_pins))
    return found


def _backend_for(url: str) -> type[Transport]:
    scheme, separator, _ = url.partition("://")
    if not separator:
        raise RefusedError(f"{url!r} is not a URL such as sim://, spidev://0 or ftdi://ftdi:232h/1")
    return backend(scheme)


def _driven_by(kind: type[Transport], pins: frozenset[str]) -> frozenset[str]:
    """A prefix such as GP does not claim GPIO17. A simulator stands in for other packages' adapters too."""
    prefixes = tuple(prefix.upper() for prefix in kind.pin_prefixes)
    built_in = tuple(prefix for prefix in prefixes if prefix.startswith(("GPIO", "AD", "AC")))
    return frozenset(
        pin
        for pin in pins
        if (pin.startswith(built_in) if is_built_in(pin) else kind.simulated or pin.startswith(prefixes))
    )


def _bus_wiring(board: Description, pins: frozenset[str]) -> Wiring:
    chips = [chip for chain in board.chains.values() for chip in chain]
    chips += [chip for chip in board.chips.values() if chip.cs is None]
    kind = I2CWiring if board.bus == "i2c" else Wiring
    return kind(
        url=board.url,
        folder=board.url_folder,
        clock_hz=board.clock_hz,
        selects={select: chain[0].word_bits * len(chain) for select, chain in board.chains.items()},
        read_selects=board.sdo_wired,
        pins=pins,
        never_low=frozenset(board.pins.never_low),
        supplies={supply.pin: supply.active for supply in board.pins.supplies},
        chips=[WiredChip(chip.name, chip.part, chip.cs, chip.pins, chip.driver.volts) for chip in chips],
    )


def _refuse_pins_of_the_bus(board: Description, transport: Transport) -> None:
    taken_twice = transport.bus_pins & board.pins.uses.keys()
    if taken_twice:
        pin = min(taken_twice)
        raise RefusedError(
            f"{board.path or 'pins'}: {pin} cannot be {board.pins.uses[pin]}, because "
            f"{transport.wiring.url} needs it for the bus",
            fix="choose another pin",
        )
