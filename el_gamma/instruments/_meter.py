"""The public face of every kind of meter and pattern generator, and the wait before a reading."""

import re
from collections.abc import Callable, Mapping
from typing import Self, get_args

from .._base import system
from .._base.errors import RefusedError, suggest
from .._base.values import is_number
from .._board.board import Board
from .._boardfile.board_file import BoardFile
from ._ca410 import Ca410
from ._command import Command, pattern_program
from ._instrument import Instrument, Quantity, Setup, how_to_scan, open_instruments
from ._programs import check_timeout
from ._readings import checked_reading
from ._sim import SimulatedMeter, is_simulated, simulated_pattern
from ._spotread import Spotread
from ._visa import Visa

_BY_SCHEME: dict[str, type[Instrument]] = {
    "spotread://": Spotread,
    "ca410://": Ca410,
    "visa://": Visa,
    "sim://": SimulatedMeter,
}
_SCHEME = re.compile(r"\w{2,}://")
_PANEL_DWELL_S = 0.2  # as long as ArgyllCMS waits between showing a patch and reading it
_MAX_DWELL_S = 86_400


def open_meter(
    name: str,
    quantity: Quantity | None = None,
    *,
    timeout_s: float = 30.0,
    dwell_s: float | None = None,
    scan: Mapping[str, str | int] | None = None,
    board: Board | BoardFile | None = None,
    on_reading: Callable[[float], object] | None = None,
    dry_run: bool = False,
) -> "Meter":
    """Open a meter, until `close` or the end of a `with` block.

    Args:
        name: A command, or one of the URLs spotread://, ca410://PORT, visa://RESOURCE and sim://.
        quantity: "luminance", "flicker" or "volts". By default it is volts from visa:// and sim://, luminance from
            a colorimeter, and whatever number a command or a query of your own gives.
        timeout_s: The longest that one reading may take.
        dwell_s: The wait before each reading. By default a panel gets 0.2 s to follow, and there is no wait for
            volts or on the simulator.
        scan: A scanner's input for each channel, by full name, as in {"gamma.A": 101}.
        board: The board that is measured. sim:// needs it, and is refused unless it is on the simulator.
        on_reading: Called with each reading.
        dry_run: Check the arguments, and open nothing.

    Examples:
        >>> from el_gamma.instruments import open_meter
        >>> with el_gamma.open_board("el5625.toml") as board, open_meter("sim://", "volts", board=board) as meter:
        ...     board["VCOM"] = 6.5
        ...     round(meter("VCOM"), 3)
        6.514
    """
    check_timeout(timeout_s)
    check_dwell(dwell_s)
    if quantity not in (*get_args(Quantity), None):
        raise RefusedError(f"there is no quantity {quantity!r}", fix=suggest(str(quantity), get_args(Quantity)))
    instrument = _instrument_for(Setup(name.strip(), quantity, timeout_s, _checked_scan(scan or {}), board))
    meter = Meter(instrument, dwell_s, is_open=not dry_run, on_reading=on_reading)
    if not dry_run:
        open_instruments.add(instrument)
        try:
            instrument.open()
        except BaseException:
            meter.close()
            raise
    return meter


class Meter:
    """An open meter. Get one from `open_meter`. Call it to take a reading: `meter()`, or `meter("gamma.A")`.

    A reading is in cd/m² or volts where the meter says its unit. One that fails, or is an overload, raises
    HardwareError.
    """

    def __init__(
        self,
        instrument: Instrument,
        dwell_s: float | None,
        is_open: bool,
        on_reading: Callable[[float], object] | None = None,
    ) -> None:
        self._instrument = instrument
        self._dwell_s = dwell_s
        self._is_open = is_open
        self._on_reading = on_reading
        self._last_failed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __call__(self, channel: str | None = None) -> float:
        """Wait for the dwell, and read. A meter that `switches` goes to the channel with this full name."""
        return self._read(channel, None, None)

    @property
    def quantity(self) -> Quantity | None:
        """What it measures, or None if that is up to your own command or query."""
        return self._instrument.quantity

    @property
    def switches(self) -> bool:
        """Whether it reaches each channel by itself: through a scanner, or by {channel} in its command."""
        return self._instrument.switches

    def close(self) -> None:
        """Give the instrument back to its front panel, or to other programs."""
        self._is_open = False
        open_instruments.discard(self._instrument)
        self._instrument.close()

    def _read(self, channel: str | None, dwell_s: float | None, board: Board | None) -> float:
        instrument = self._instrument
        if not self._is_open:
            raise RefusedError("the meter is closed, or was opened for a dry run")
        target = self._scanner_input(channel)
        if self._last_failed:
            instrument.recover()
        if dwell_s is None:
            dwell_s = self._dwell_s
        on_simulator = not instrument.is_hardware and is_simulated(board or instrument.setup.board)
        _dwell(dwell_s, sees_a_panel=self.quantity != "volts" and not on_simulator)
        self._last_failed = True
        reading = instrument.read(target)
        self._last_failed = False
        reading = checked_reading(lambda: reading)
        if self._on_reading:
            self._on_reading(reading)
        return reading

    def _scanner_input(self, channel: str | None) -> str | None:
        scan = self._instrument.setup.scan
        if not scan:
            return channel
        if channel is None or channel not in scan:
            raise RefusedError(f"the scanner has no input for {channel}, only for {', '.join(scan)}")
        return scan[channel]


def with_dwell(
    meter: Callable[[], float], dwell_s: float | None, board: Board | None = None, channel: str | None = None
) -> Callable[[], float]:
    """A function that gives the panel time to follow, takes a reading, and checks it.

    The wait is `dwell_s`, or else a Meter's own, or else the default. A Meter is told of the `channel` that moves.
    """
    check_dwell(dwell_s)

    def read() -> float:
        if isinstance(meter, Meter):
            return meter._read(channel, dwell_s, board)  # noqa: SLF001
        _dwell(dwell_s, sees_a_panel=not is_simulated(board))
        return checked_reading(meter)

    return read


def check_dwell(dwell_s: float | None) -> None:
    if dwell_s is not None and not (is_number(dwell_s) and 0 <= dwell_s <= _MAX_DWELL_S):
        raise RefusedError(f"the dwell must be from 0 to {_MAX_DWELL_S} seconds, not {dwell_s}")


def _dwell(dwell_s: float | None, sees_a_panel: bool) -> None:
    if dwell_s is None and sees_a_panel:
        dwell_s = _PANEL_DWELL_S
    if dwell_s:
        system.sleep(dwell_s)


def meter_command(command: str, timeout_s: float = 30.0) -> Callable[[], float]:
    """A meter that runs a program for each reading: one number on its last line, or Y from spotread's XYZ.

    A unit's prefix is applied, so 450 mV reads as 0.45. An overload, or a change of unit, raises HardwareError.

    Args:
        command: The program and its arguments. No shell is used.
        timeout_s: The longest that it may run.
    """
    check_timeout(timeout_s)
    program = Command(Setup(command, None, timeout_s, scan={}))
    return lambda: program.read(None)


def pattern_command(
    command: str, timeout_s: float = 30.0, *, board: Board | BoardFile | None = None
) -> Callable[[int], None]:
    """A function that shows a grey, by running a program or on the simulated panel.

    Args:
        command: The program and its arguments, with {grey} where the level goes; or sim://.
        timeout_s: The longest that it may run.
        board: The simulated board whose panel sim:// is.

    Examples:
        >>> from el_gamma.instruments import open_meter, pattern_command
        >>> with el_gamma.open_board("el5625.toml") as board, open_meter("sim://", "luminance", board=board) as meter:
        ...     plan = board.apply("gamma22.csv")
        ...     show = pattern_command("sim://", board=board)
        ...     show(255)
        ...     round(meter())
        345
    """
    check_timeout(timeout_s)
    if command.strip().lower().startswith("sim://"):
        return simulated_pattern(command.strip(), board)
    return pattern_program(command, timeout_s)


def _instrument_for(setup: Setup) -> Instrument:
    kind: type[Instrument] = Command
    if scheme := _SCHEME.match(setup.name):
        if scheme[0].lower() not in _BY_SCHEME:
            raise RefusedError(f"{scheme[0]} is no kind of meter", fix=suggest(scheme[0], _BY_SCHEME))
        kind = _BY_SCHEME[scheme[0].lower()]
    if setup.quantity not in (*kind.quantities, None):
        raise RefusedError(f"the meter {setup.name} measures {' and '.join(kind.quantities)}, not {setup.quantity}")
    instrument = kind(setup)
    if setup.scan and not instrument.switches:
        raise RefusedError(
            f"the meter {setup.name} has no inputs to scan",
            fix="use a visa:// scanner, or a command with {channel} where the input goes",
        )
    return instrument


def _checked_scan(scan: Mapping[str, str | int]) -> dict[str, str]:
    channel_on: dict[str, str] = {}
    for channel, given in scan.items():
        scanner_input = str(given).strip()
        if not scanner_input:
            raise RefusedError(
                f"the scan gives no input for {channel}", fix=f"write, for example, {how_to_scan(channel)}"
            )
        if scanner_input in channel_on:
            raise RefusedError(
                f"the scan gives input {scanner_input} to both {channel_on[scanner_input]} and {channel}"
            )
        channel_on[scanner_input] = channel
    return {channel: scanner_input for scanner_input, channel in channel_on.items()}
