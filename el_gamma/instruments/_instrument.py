"""The interface between one kind of meter and the rest of the library. It is internal, and may change.

To add a kind, subclass Instrument in a file of its own, and list it in `_meter._BY_SCHEME`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar, Literal, NamedTuple
from urllib.parse import unquote

from .._base.errors import RefusedError, by_interface, suggest
from .._board.board import Board
from .._boardfile.board_file import BoardFile

Quantity = Literal["luminance", "flicker", "volts"]


class Setup(NamedTuple):
    """What the user asked of a meter."""

    name: str  # the command or the URL
    quantity: Quantity | None  # None is whatever the user's own command or query gives
    timeout_s: float
    scan: Mapping[str, str]  # a scanner's input for each channel, by full name
    board: Board | BoardFile | None = None


class Instrument(ABC):
    """The constructor touches nothing, and raises RefusedError for a bad name. The methods raise HardwareError."""

    quantities: ClassVar[tuple[Quantity, ...]] = ("luminance", "flicker", "volts")
    is_hardware: ClassVar[bool] = True  # so it cannot be looking at the simulator
    switches = False  # whether `read` reaches the channel that it is given
    serial_port = ""  # the one that it has open

    def __init__(self, setup: Setup, default_quantity: Quantity | None = None) -> None:
        self.setup = setup
        self.quantity = setup.quantity or default_quantity

    def open(self) -> None:  # noqa: B027 - not every kind has a connection
        """Connect, and get ready to read."""

    @abstractmethod
    def read(self, channel: str | None) -> float:
        """Take a new reading. `channel` is the scanner's input, or else the channel's full name, or None."""

    def close(self) -> None:  # noqa: B027
        """Leave the instrument as it was found, if it still answers. It never raises, even after a failed `open`."""

    def recover(self) -> None:
        """The last reading failed. See that a late answer to it cannot pass for the next one's."""
        self.close()
        self.open()


open_instruments: set[Instrument] = set()  # of this process


def split_url(url: str, allowed: Collection[str]) -> tuple[str, dict[str, str]]:
    """The address and the options of `scheme://ADDRESS?key=value&key=value`."""
    address, _, query = url.partition("://")[2].partition("?")
    options: dict[str, str] = {}
    for option in re.findall(r"[^&]+", query):
        key, _, value = option.partition("=")
        if key not in allowed:
            raise RefusedError(f"the meter {url} has no option {key!r}", fix=suggest(key, allowed))
        if key in options or not value:
            raise RefusedError(f"cannot read {key} in {url}", fix=f"give it once, with a value, as in {key}=...")
        options[key] = unquote(value)
    return unquote(address), options


def how_to_wait_longer() -> str:
    return by_interface(script="raise timeout_s", prompt="raise --timeout")


def how_to_scan(channel: str = "gamma.A") -> str:
    return by_interface(script=f'scan={{"{channel}": 101}} (--scan at the prompt)', prompt=f"--scan {channel}=101")
