"""What each of the host's control pins is for."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._base.errors import HardwareError
from .._base.keys import BadKeyError, KeyPath, Keys
from .._base.pins import is_built_in, read_pin
from .._base.plan import Level, PinChange, opposite
from ..chips._spec import ChipSpec


class Switch(NamedTuple):
    """A supply's enable, or the buffer's."""

    name: str
    pin: str
    active: Level
    settle_ms: float = 0.0

    def turn_on(self) -> PinChange:
        return PinChange(self.pin, self.active)

    def turn_off(self) -> PinChange:
        return PinChange(self.pin, opposite(self.active))


class HostPins:
    def __init__(self, keys: Keys, chips: Sequence[ChipSpec], urls: Sequence[str]) -> None:
        self._urls = urls  # those in use, and the file's own, whose pins a run on the simulator must know too
        self.uses: dict[str, str] = {}  # by pin, in words such as "gamma.reset"
        self.never_low: set[str] = set()
        self._roles: dict[str, str] = {}
        self.supplies = [  # in power-up order
            self._read_switch(table, f"supply.{table.text('name')}")
            for table in keys.tables("supplies", ("name", "pin", "active", "settle_ms"))
        ]
        self.buffer: Switch | None = None
        if "io_enable" in keys:
            self.buffer = self._read_switch(keys.table("io_enable", ("pin", "active")), "io_enable")
        for chip in chips:
            self._claim_control_pins(chip)

    @property
    def supply_pins(self) -> set[str]:
        return {supply.pin for supply in self.supplies}

    def _read_switch(self, table: Keys, name: str) -> Switch:
        pin = read_pin(table, "pin")
        self._claim(pin, name, (*table.path, "pin"))
        active: Level = "high" if table.text("active", "high", ("high", "low")) == "high" else "low"
        return Switch(name, pin, active, table.number("settle_ms", 0.0, low=0, high=60_000))

    def _claim_control_pins(self, chip: ChipSpec) -> None:
        for role, pin in chip.pins.items():
            if self._roles.get(pin) != role:  # one pin may serve the same role on several chips
                self._claim(pin, chip.full_name(role), ("chips", chip.name, "pins", role))
                self._roles[pin] = role
            if chip.driver.control_pins[role].never_low:
                self.never_low.add(pin)

    def _claim(self, pin: str, use: str, path: KeyPath) -> None:
        if not is_built_in(pin):
            prefixes = tuple(dict.fromkeys(_prefixes_of_other_backends(self._urls)))
            if not (pin.startswith(prefixes) and re.fullmatch(r"[A-Z][A-Z0-9_.]*", pin)):
                theirs = "".join(f"a name that starts with {prefix}, " for prefix in prefixes)
                raise BadKeyError(
                    path, f"{pin!r} is not a pin", f"use {theirs}GPIO0 to GPIO27, AD4 to AD7 or AC0 to AC7"
                )
        if pin in self.uses:
            raise BadKeyError(path, f"{pin} is used twice: it is also {self.uses[pin]}")
        self.uses[pin] = use


def _prefixes_of_other_backends(urls: Sequence[str]) -> Iterator[str]:
    """How the pins' names begin, on those of these adapters whose backends come from other packages."""
    from importlib.metadata import entry_points

    schemes = {url.partition("://")[0] for url in urls}
    for entry in entry_points(group="el_gamma.backends"):
        if entry.name in schemes and not entry.module.startswith("el_gamma_backends."):
            try:
                yield from (prefix.upper() for prefix in entry.load().pin_prefixes)
            except (ImportError, AttributeError) as error:
                raise HardwareError(f"the {entry.name}:// backend is installed but does not load: {error}") from error
