"""Reading a board file, and the public face of what it describes."""

from collections.abc import Sequence
from pathlib import Path

from .._base.files import PathLike, decode, read_bytes
from .._base.keys import Keys, toml_text
from .._base.output import Output
from .._base.values import Code, RegisterValue, Values
from ..chips import Chip, part_named
from ..chips._chip import spec_of
from ..chips._driver import VideoTransfer
from .description import KEYS, Description
from .panel import Panel

_NOT_FOR_A_BOARD_FILE = ("name", "bus", "self")  # a chip's constructor would take these for its own arguments


class BoardFile:
    """A checked description of a board: its chips, their wiring and their limits. Get one from `read_board`.

    It needs no hardware and knows nothing of what the chips hold. docs/reference/board-file.md describes the keys.
    """

    def __init__(
        self, keys: Keys, chips: Sequence[Chip], path: Path | None = None, url: str | None = None, text: str = ""
    ) -> None:
        self._description = Description(keys, [spec_of(chip) for chip in chips], path, url, text)
        self._chips = {chip.name: chip for chip in chips}

    def __repr__(self) -> str:
        return f"<BoardFile {self.path or 'in code'}: {len(self.outputs)} channels on {self.url}>"

    def __contains__(self, name: object) -> bool:
        """Whether a name means a channel or a setting, or could mean several."""
        return bool(self._description.names.meanings(name))

    def full_name(self, name: str) -> str:
        """The full name, such as "gamma.A", of the channel or setting that a name means."""
        return self._description.names.full(name)

    def output(self, name: str) -> Output:
        """The output that a channel's name, pin name or label means."""
        return self._description.names.output(name)

    def resolve(self, values: Values, *, codes: bool = False) -> dict[str, RegisterValue]:
        """Check names, ranges and limits, and return codes and settings by full name.

        Args:
            values: Values by name, as for `Board.set`.
            codes: Whether a bare number is a code.
        """
        request = self._description.names.request(values, codes=codes)
        return {name: Code(code) for name, code in request.codes.items()} | request.settings

    def video(self, chip: str | None = None) -> tuple[Chip, VideoTransfer]:
        """The chip with video channels (name it if there are several), and its `VideoLevels`."""
        found = self._description.video_chip(chip)
        return self._chips[found.name], found.driver.video_transfer()

    @property
    def cautions(self) -> list[str]:
        """What the datasheets advise against in this file, each with its fix. `check` and `doctor` print them."""
        return self._description.cautions()

    @property
    def path(self) -> Path | None:
        """The file, or None for chips that were declared in code."""
        return self._description.path

    @property
    def url(self) -> str:
        """The bus's adapter: the URL given to `read_board`, or else the file's."""
        return self._description.url

    @property
    def pins_url(self) -> str:
        """The adapter that has the AD and AC pins, when the bus is not an FTDI adapter."""
        return self._description.pins_url

    @property
    def startup(self) -> Path | None:
        """The table that power-up applies."""
        return self._description.startup

    @property
    def chips(self) -> dict[str, Chip]:
        """The chips by name, in the file's order."""
        return self._chips

    @property
    def outputs(self) -> dict[str, Output]:
        """Every channel's range, by full name."""
        return self._description.outputs

    @property
    def bus(self) -> str:
        """The bus that its chips are on: "spi" or "i2c"."""
        return self._description.bus

    @property
    def logic_volts(self) -> float:
        """The logic level that reaches the chips."""
        return self._description.logic_volts

    @property
    def clock_hz(self) -> int:
        """The fastest that the bus may be clocked."""
        return self._description.clock_hz

    @property
    def descending(self) -> tuple[Output, ...]:
        """The channels whose voltages must never rise along this list."""
        return self._description.descending

    @property
    def max_step_volts(self) -> float | None:
        """The largest move that an output may make at once, or None for no limit."""
        return self._description.max_step_volts

    @property
    def sdo_wired(self) -> frozenset[int]:
        """The selects whose last SDO returns to the host."""
        return self._description.sdo_wired

    @property
    def panel(self) -> Panel | None:
        """The source driver's taps, or None if the file has no [panel]."""
        return self._description.panel


def description_of(file: BoardFile) -> Description:
    """The library's own way into a BoardFile."""
    return file._description  # noqa: SLF001


def read_board(path: PathLike, *, url: str | None = None) -> BoardFile:
    """Read and check a board file, or raise RefusedError with the line and the cause.

    Args:
        path: The board file.
        url: An adapter to use in place of the file's.

    Examples:
        >>> el_gamma.read_board("el5625.toml").resolve({"A": 7.0})
        {'gamma.A': Code(1024)}
    """
    return board_from_text(decode(read_bytes(path), path), path, url)


def board_from_text(text: str, path: PathLike, url: str | None) -> BoardFile:
    with toml_text(text, path, KEYS) as keys:
        tables = keys.table("chips")
        chips = [_read_chip(name, tables.table(name)) for name in tables]
        if not chips:
            raise keys.error("chips", "there is no [chips.NAME] table", "`gammactl init PART` writes an example")
        return BoardFile(keys, chips, Path(path), url, text)


def _read_chip(name: str, table: Keys) -> Chip:
    with table.blame("part"):
        kind = part_named(table.text("part"))
    for key in table:
        if key in KEYS:
            raise table.error(key, "unknown key for a chip", "it belongs above the first [table]")
        if key in _NOT_FOR_A_BOARD_FILE:
            raise table.error(key, "unknown key for a chip")
    options = {key: value for key, value in table.raw.items() if key != "part"}
    return kind(None, name=name, **options)
