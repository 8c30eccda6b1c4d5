"""The board file: which chips there are, how they are wired, and what they must never be given."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .._base.errors import RefusedError, suggest
from .._base.files import PathLike
from .._base.keys import BadKeyError, KeyPath, Keys, toml_file
from .._base.output import Output
from .._base.plan import Level, PinChange
from .._base.values import Code, Held, Values
from ..chips import AD8385, PARTS, Chip
from ..chips._chip import pin_name
from ..chips.ad8385 import VideoLevels
from . import panel as _panel
from .names import Names, Request

KEYS = (
    *("url", "pins_url", "logic_volts", "clock_hz", "descending", "max_step_volts", "sdo_wired", "startup"),
    *("io_enable", "supplies", "chips", "panel"),
)


class Switch(NamedTuple):
    """A supply's enable, or the buffer's."""

    name: str
    pin: str
    active: Level
    settle_ms: float = 0.0

    def turn(self, on: bool) -> PinChange:
        return PinChange(self.pin, "high" if on == (self.active == "high") else "low")


class BoardFile:
    """A checked description of a board. Get one from `read_board`."""

    def __init__(self, keys: Keys, chips: Sequence[Chip], path: Path | None = None, url: str | None = None) -> None:
        folder = path.absolute().parent if path else Path()
        self.path = path
        self.url = url or keys.text("url", "sim://")
        self.pins_url = keys.text("pins_url", "ftdi:///1")
        self._url_folder = Path() if url else folder
        self.startup = folder / keys.text("startup") if "startup" in keys else None
        self.chips = {chip.name: chip for chip in chips}
        if len({name.casefold() for name in self.chips}) != len(chips):
            raise keys.error("chips", "two chips have the same name; case does not tell names apart")
        self._chains = _chains(chips)
        self._names = Names(chips)
        self.outputs = self._names.outputs
        self.logic_volts = keys.number("logic_volts", 3.3, 0)
        self.clock_hz = keys.integer("clock_hz", 5_000_000, 1000)
        for chip in chips:
            chip._check_logic(self.logic_volts)
            if chip.word_bits and self.clock_hz > chip.max_clock_hz:
                raise keys.error("clock_hz", f"{self.clock_hz} is above the {chip.part}'s {chip.max_clock_hz} Hz")
        with keys.blame("descending"):
            self.descending = tuple(map(self._names.output, keys.items("descending", str, [])))
            if len(set(self.descending)) != len(self.descending):
                raise RefusedError("lists a channel twice")
        self.max_step_volts = self._read_max_step(keys)
        self.sdo_wired = self._read_sdo_wired(keys)
        self._read_pins(keys)
        self.panel = _panel.read_panel(keys.table("panel", _panel.KEYS), self._names) if "panel" in keys else None

    def output(self, name: str) -> Output:
        """The output that a channel's name, pin name or label means."""
        return self._names.output(name)

    def resolve(self, values: Values, *, codes: bool = False) -> dict[str, Held]:
        """Check names, ranges and limits, and return codes and settings by full name."""
        request = self._names.request(values, codes=codes)
        return {name: Code(code) for name, code in request.codes.items()} | request.settings

    def video(self, chip: str | None = None) -> tuple[Chip, VideoLevels]:
        """The AD8385 (name it if there are several) and its video transfer function."""
        found = [c for c in self.chips.values() if isinstance(c, AD8385) and (chip or c.name).lower() == c.name.lower()]
        if len(found) != 1:
            raise RefusedError("name one AD8385 with --chip" if found or chip else "this board has no AD8385")
        if found[0].video is None:
            raise RefusedError(f"[chips.{found[0].name}] needs the video references: avcc, v1, v2, vrh and vrl")
        return found[0], found[0].video

    def _startup_request(self) -> Request:
        from .._tables.reading import read_table

        return self._names.request(read_table(self.startup, board=self) if self.startup else {})

    def _read_max_step(self, keys: Keys) -> float | None:
        if "max_step_volts" not in keys:
            return None
        coarsest = max((abs(output.step_volts) for output in self.outputs.values()), default=0.0)
        if (step := keys.number("max_step_volts")) < coarsest:
            raise keys.error("max_step_volts", f"{step:g} V is less than one code, which is {coarsest:.4f} V")
        return step

    def _read_sdo_wired(self, keys: Keys) -> frozenset[int]:
        selects = frozenset(keys.items("sdo_wired", int, []))
        for select in selects:
            if select not in self._chains:
                raise keys.error("sdo_wired", f"there is no chip on select {select}")
            last = self._chains[select][-1]
            if "vsd" not in last.volts:
                raise keys.error("sdo_wired", f"{last.name} is an {last.part}, which has no SDO")
            if last.volts["vsd"] > self.logic_volts:
                raise keys.error(
                    "sdo_wired",
                    f"{last.name} drives SDO at its VSD, {last.volts['vsd']:g} V, which would harm an input "
                    f"made for {self.logic_volts:g} V; do not wire it back",
                )
        return selects

    def _read_pins(self, keys: Keys) -> None:
        self._pin_uses: dict[str, str] = {}

        def claim(pin: str, use: str, path: KeyPath) -> None:
            if pin in self._pin_uses:
                raise BadKeyError(path, f"{pin} is used twice: it is also {self._pin_uses[pin]}")
            self._pin_uses[pin] = use

        def switch(table: Keys, name: str) -> Switch:
            pin = pin_name(table, "pin")
            claim(pin, name, (*table.path, "pin"))
            active: Level = "high" if table.text("active", "high", ("high", "low")) == "high" else "low"
            return Switch(name, pin, active, table.number("settle_ms", 0.0, 0, 60_000))

        supplies = keys.tables("supplies", ("name", "pin", "active", "settle_ms"))
        self._supplies = [switch(table, f"supply.{table.text('name')}") for table in supplies]
        self._io_enable = None
        if "io_enable" in keys:
            self._io_enable = switch(keys.table("io_enable", ("pin", "active")), "io_enable")
        for chip in self.chips.values():
            for role, pin in chip.pins.items():
                claim(pin, f"{chip.name}.{role}", ("chips", chip.name, "pins"))


def _chains(chips: Sequence[Chip]) -> dict[int, list[Chip]]:
    """The chips on each select, host side first."""
    by_name = {chip.name.casefold(): chip for chip in chips}
    follower: dict[Chip, Chip] = {}
    chains: dict[int, list[Chip]] = {}
    for chip in chips:
        if chip.after is not None:
            feeder = by_name.get(chip.after.casefold())
            if feeder is None:
                raise chip._keys.error("after", f"there is no chip {chip.after!r}; {suggest(chip.after, by_name)}")
            if feeder.word_bits != 16 or chip.word_bits != 16:
                raise chip._keys.error("after", "only the EL5325A and the EL5625 can be chained; use another cs")
            if follower.setdefault(feeder, chip) is not chip:
                raise chip._keys.error("after", f"{feeder.name} already feeds {follower[feeder].name}")
        elif chip.cs is not None:
            if chip.cs in chains:
                other = chains[chip.cs][0].name
                raise chip._keys.error("cs", f"{other} is on select {chip.cs} already; give another cs, or `after`")
            chains[chip.cs] = [chip]
    for select, chain in chains.items():
        while chain[-1] in follower:
            chain.append(follower.pop(chain[-1]))
            chain[-1].cs = select
    for chip in follower.values():
        raise chip._keys.error("after", "this chain is a loop; its first chip needs cs instead")
    return chains


def read_board(path: PathLike, *, url: str | None = None) -> BoardFile:
    """Read and check a board file. `url` overrides the file's."""
    with toml_file(path, KEYS) as keys:
        tables = keys.table("chips")
        chips = []
        for name in tables:
            table = tables.table(name)
            part = PARTS[table.text("part", None, PARTS)]
            for key in table:
                if key in KEYS or re.fullmatch("name|bus|self", key):
                    hint = "; it belongs above the first [table]" * (key in KEYS)
                    raise table.error(key, f"unknown key for a chip{hint}")
            chips.append(part(None, name=name, **{key: table.raw[key] for key in table if key != "part"}))
        if not chips:
            raise keys.error("chips", "there is no [chips.NAME] table; `gammactl init PART` writes an example")
        return BoardFile(keys, chips, Path(path), url)
