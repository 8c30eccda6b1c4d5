"""The public face of every kind of meter."""

import re
import time
from collections.abc import Mapping
from typing import Self, get_args

from .._base.errors import RefusedError, suggest
from .._base.values import is_number
from ._ca410 import Ca410
from ._command import Command
from ._instrument import Instrument, Quantity, Setup
from ._programs import check_timeout
from ._readings import checked_reading
from ._spotread import Spotread
from ._visa import Visa

_BY_SCHEME: dict[str, type[Instrument]] = {"spotread://": Spotread, "ca410://": Ca410, "visa://": Visa}
_SCHEME = re.compile(r"\w{2,}://")
_LONGEST_DWELL_S = 86_400


def open_meter(
    name: str,
    quantity: Quantity,
    *,
    timeout_s: float = 30.0,
    dwell_s: float = 0.0,
    scan: Mapping[str, str | int] | None = None,
    dry_run: bool = False,
) -> "Meter":
    """Open a meter for "luminance", "flicker" or "volts", until `close` or the end of a `with` block.

    `name` is a command, or one of the URLs spotread://, ca410://PORT and visa://RESOURCE. Each reading waits
    `dwell_s` first, and may take `timeout_s`. `scan` gives a scanner's input for each channel, by full name, as in
    {"gamma.A": 101}. With `dry_run` the arguments are checked, but nothing is opened.
    """
    check_timeout(timeout_s)
    if not is_number(dwell_s) or not 0 <= dwell_s <= _LONGEST_DWELL_S:
        raise RefusedError(f"the dwell must be from 0 to {_LONGEST_DWELL_S} seconds; found {dwell_s}")
    if quantity not in get_args(Quantity):
        raise RefusedError(f"there is no quantity {quantity!r}; {suggest(str(quantity), get_args(Quantity))}")
    instrument = _instrument_for(Setup(name.strip(), quantity, timeout_s, _checked_scan(scan or {})))
    if not dry_run:
        _open(instrument)
    return Meter(instrument, dwell_s, is_open=not dry_run)


class Meter:
    """An open meter. Get one from `open_meter`. Call it to take a reading: `meter()`, or `meter("gamma.A")`.

    A reading is in cd/m² or volts where the meter says its unit. One that fails, or is an overload, raises
    HardwareError.
    """

    def __init__(self, instrument: Instrument, dwell_s: float, is_open: bool) -> None:
        self._instrument = instrument
        self._dwell_s = dwell_s
        self._is_open = is_open
        self._was_cut_short = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __call__(self, channel: str | None = None) -> float:
        """Wait for the dwell, and read. A meter that `switches` goes to the channel with this full name."""
        if not self._is_open:
            raise RefusedError("the meter is closed, or was opened for a dry run")
        target = self._scanner_input(channel)
        if self._was_cut_short:  # or the late answer to that reading would pass for this one's
            self._instrument.close()
            _open(self._instrument)
        time.sleep(self._dwell_s)
        self._was_cut_short = True
        reading = self._instrument.read(target)
        self._was_cut_short = False
        return checked_reading(lambda: reading)

    @property
    def switches(self) -> bool:
        """Whether it reaches each channel by itself: through a scanner, or by {channel} in its command."""
        return self._instrument.switches

    def close(self) -> None:
        """Give the instrument back to its front panel, or to other programs."""
        self._is_open = False
        self._instrument.close()

    def _scanner_input(self, channel: str | None) -> str | None:
        scan = self._instrument.setup.scan
        if not scan:
            return channel
        if channel is None or channel not in scan:
            raise RefusedError(f"the scanner has no input for {channel}; it has them for {', '.join(scan)}")
        return scan[channel]


def _instrument_for(setup: Setup) -> Instrument:
    kind: type[Instrument] = Command
    if scheme := _SCHEME.match(setup.name):
        if scheme[0].lower() not in _BY_SCHEME:
            raise RefusedError(f"--meter: {scheme[0]} is no kind of meter; {suggest(scheme[0], _BY_SCHEME)}")
        kind = _BY_SCHEME[scheme[0].lower()]
    if setup.quantity not in kind.quantities:
        raise RefusedError(f"--meter {setup.name} measures {' and '.join(kind.quantities)}, not {setup.quantity}")
    instrument = kind(setup)
    if setup.scan and not instrument.switches:
        raise RefusedError("--scan needs a visa:// scanner, or a command with {channel} where the input goes")
    return instrument


def _checked_scan(scan: Mapping[str, str | int]) -> dict[str, str]:
    channel_on: dict[str, str] = {}
    for channel, given in scan.items():
        scanner_input = str(given).strip()
        if not scanner_input:
            raise RefusedError(f"--scan gives no input for {channel}; write, for example, {channel}=101")
        if scanner_input in channel_on:
            raise RefusedError(f"--scan gives input {scanner_input} to both {channel_on[scanner_input]} and {channel}")
        channel_on[scanner_input] = channel
    return {channel: scanner_input for scanner_input, channel in channel_on.items()}


def _open(instrument: Instrument) -> None:
    try:
        instrument.open()
    except BaseException:
        instrument.close()
        raise
