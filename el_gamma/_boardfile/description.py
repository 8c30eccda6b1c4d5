"""A board as checked, plain data. The planners and the session work from this."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .._base.errors import RefusedError, by_interface
from .._base.keys import Keys
from .._base.output import Output
from ..chips._parts import parts_that
from ..chips._spec import ChipSpec
from .chains import logic_cautions, read_bus, read_chains, read_sdo_wired
from .names import Names
from .panel import read_panel
from .pins import HostPins

KEYS = (
    "url",
    "pins_url",
    "logic_volts",
    "clock_hz",
    "descending",
    "max_step_volts",
    "sdo_wired",
    "startup",
    "io_enable",
    "supplies",
    "chips",
    "panel",
)
_DEFAULT_CLOCK_HZ = {"spi": 5_000_000, "i2c": 100_000}


class Source(NamedTuple):
    """All that it takes to describe a board again, whatever has become of its file."""

    path: str
    url: str | None  # given in place of the file's
    text: str


class Description:
    """`keys` are the board file's top-level ones. `url` overrides the file's."""

    def __init__(self, keys: Keys, chips: Sequence[ChipSpec], path: Path | None, url: str | None, text: str) -> None:
        folder = path.absolute().parent if path else Path()
        self.path = path
        self.source = Source(os.path.realpath(path), url, text) if path and text else None
        self.url = url or keys.text("url", "sim://")
        self.pins_url = keys.text("pins_url", "ftdi:///1")
        self.url_folder = Path() if url else folder  # what a relative path in the URL starts from
        self.startup = folder / keys.text("startup") if "startup" in keys else None

        self.chips = _by_name(keys, chips)
        self.bus = read_bus(chips)
        self.chains = read_chains(chips)  # by select, host side first; on I2C, one chip at each address
        self.names = Names(chips)
        self.outputs = self.names.outputs
        self.settings = self.names.settings
        self.settings_of = {
            chip: [self.settings[chip.full_name(name)] for name in chip.startup_settings] for chip in chips
        }
        self.chip_of = {name: self.chips[output.chip] for name, output in self.outputs.items()}

        self.logic_volts = keys.number("logic_volts", 3.3, low=0)
        usual_hz = min([_DEFAULT_CLOCK_HZ[self.bus], *(chip.driver.max_clock_hz for chip in chips)])
        self.clock_hz = keys.integer("clock_hz", usual_hz, low=1000)
        for chip in chips:
            chip.driver.check_logic(self.logic_volts)
            _check_clock(keys, self.clock_hz, chip)

        self.descending = _read_descending(keys, self.names)
        self.names.keep_in_order(self.descending)
        self.max_step_volts = _read_max_step(keys, self.outputs)
        self.sdo_wired = read_sdo_wired(keys, self.chains, self.logic_volts)
        self.pins = HostPins(keys, chips, urls=(self.url, keys.text("url", self.url), self.pins_url))
        self.panel = read_panel(keys, self.names) if "panel" in keys else None

    def names_on(self, selects: Iterable[int]) -> list[str]:
        """Everything that a broken frame on these selects could have hit."""
        if self.bus == "i2c":  # one wrong bit in an address reaches another chip
            selects = {other for select in selects for other in self.chains if (select ^ other).bit_count() <= 1}
        names = []
        for chip in (chip for select in selects for chip in self.chains[select]):
            names += [output.name for output in chip.outputs.values()]
            names += [setting.name for setting in self.settings_of[chip] if setting.pin is None]
        return names

    def preloadable_on(self, selects: Iterable[int]) -> list[str]:
        """The channels among those in which it could have left a code preloaded."""
        if self.bus != "i2c":
            return []
        return [name for name in self.names_on(selects) if self.chip_of[name].i2c.double_buffered]

    def cautions(self) -> list[str]:
        """What the datasheets advise against. A board file that has these still opens."""
        of_chips = [caution for chip in self.chips.values() for caution in chip.driver.cautions(chip.outputs)]
        return of_chips + logic_cautions(self.chains)

    def video_chip(self, name: str | None) -> ChipSpec:
        """The chip with video channels. It needs a name only if there are several."""
        found = [chip for chip in self.chips.values() if chip.driver.has_video]
        if name:
            found = [chip for chip in found if chip.name.lower() == name.lower()]
        if len(found) == 1:
            return found[0]
        parts = " or ".join(parts_that(lambda driver: driver.has_video))
        option = by_interface(script="chip=", prompt="--chip")
        raise RefusedError(f"name one {parts} with {option}" if found or name else f"this board has no {parts}")


def _by_name(keys: Keys, chips: Sequence[ChipSpec]) -> dict[str, ChipSpec]:
    if len({chip.name.casefold() for chip in chips}) != len(chips):
        raise keys.error("chips", "two chips have the same name", "case does not tell names apart")
    return {chip.name: chip for chip in chips}


def _check_clock(keys: Keys, clock_hz: int, chip: ChipSpec) -> None:
    if chip.driver.bus and clock_hz > chip.driver.max_clock_hz:
        raise keys.error("clock_hz", f"{clock_hz} is above the {chip.part}'s {chip.driver.max_clock_hz} Hz")


def _read_descending(keys: Keys, names: Names) -> tuple[Output, ...]:
    with keys.blame("descending"):
        outputs = tuple(names.output(name) for name in keys.items("descending", str, []))
    if len(set(outputs)) != len(outputs):
        raise keys.error("descending", "lists a channel twice")
    return outputs


def _read_max_step(keys: Keys, outputs: Mapping[str, Output]) -> float | None:
    if "max_step_volts" not in keys:
        return None
    step = keys.number("max_step_volts")
    coarsest = max((abs(output.step_volts) for output in outputs.values()), default=0.0)
    if step < coarsest:
        raise keys.error("max_step_volts", f"{step:g} V is less than one code, which is {coarsest:.4f} V")
    return step
