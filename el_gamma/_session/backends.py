"""Finding a backend by URL scheme, and giving each control pin to the one that drives it."""

from importlib import import_module
from typing import cast

from .._base.errors import HardwareError, RefusedError, suggest
from .._base.keys import Keys
from .._boardfile.description import BoardFile
from ..transport import Transport, WiredChip, Wiring

BUILT_IN = ("sim", "spidev", "ftdi", "gpio", "usb")
ENTRY_POINTS = "el_gamma.backends"


def schemes() -> list[str]:
    from importlib.metadata import entry_points

    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=ENTRY_POINTS).names)]))


def backend(scheme: str) -> type[Transport]:
    if scheme in BUILT_IN:  # scanning the entry points costs more than the rest of a write
        return cast(type[Transport], import_module(f"el_gamma_backends.{scheme}").Backend)
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS, name=scheme):
        try:
            return cast(type[Transport], entry.load())
        except (ImportError, AttributeError) as error:
            raise HardwareError(f"the {scheme}:// backend is installed but does not load: {error}") from error
    raise RefusedError(f"there is no backend {scheme}://; {suggest(scheme, schemes())}")


def _backend_for(url: str) -> type[Transport]:
    scheme, separator, _ = url.partition("://")
    if not separator:
        raise RefusedError(f"{url!r} is not a URL such as sim://, spidev://0 or ftdi://ftdi:232h/1")
    return backend(scheme)


def bare_board(url: str) -> BoardFile:
    return BoardFile(Keys({}), [], url=url)


def transports(board: BoardFile) -> list[Transport]:
    """The bus's transport, then one for each other kind of control pin. No hardware is touched."""
    chained = [chip for chain in board._chains.values() for chip in chain]
    chips = chained + [chip for chip in board.chips.values() if chip.cs is None]
    kind = _backend_for(board.url)
    left = {pin for pin in board._pin_uses if not pin.startswith(kind.pin_prefixes)}
    wiring = Wiring(
        url=board.url,
        folder=board._url_folder,
        clock_hz=board.clock_hz,
        selects={select: chain[0].word_bits * len(chain) for select, chain in board._chains.items()},
        read_selects=board.sdo_wired,
        pins=frozenset(board._pin_uses.keys() - left),
        never_low=frozenset(chip.pins[role] for chip in chips for role in chip._NEVER_LOW if role in chip.pins),
        supplies={supply.pin: supply.active for supply in board._supplies},
        chips=[WiredChip(chip.name, chip.part, chip.cs, chip.pins, chip.volts) for chip in chips],
    )
    found = [kind(wiring)]
    for url, prefixes in (("gpio://", ("GPIO",)), (board.pins_url, ("AD", "AC"))):
        if pins := frozenset(pin for pin in left if pin.startswith(prefixes)):
            other = _backend_for(url)
            if not set(prefixes) <= set(other.pin_prefixes) or other.simulated:
                raise RefusedError(f"pins_url: {url} has no pin {min(pins)}; give an ftdi:// URL")
            found.append(other(wiring._replace(url=url, selects={}, read_selects=frozenset(), pins=pins)))
    for transport in found:
        for pin in sorted(transport.bus_pins & board._pin_uses.keys()):
            raise RefusedError(
                f"{board.path or 'pins'}: {pin} cannot be {board._pin_uses[pin]}, because "
                f"{transport.wiring.url} needs it for the bus; choose another pin"
            )
    return found
