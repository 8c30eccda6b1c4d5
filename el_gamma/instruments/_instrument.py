"""The interface between one kind of meter and the rest of the library. It is internal, and may change.

To add a kind, subclass Instrument in a file of its own, and list it in `_meter._BY_SCHEME`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar, Literal, NamedTuple
from urllib.parse import unquote

from .._base.errors import RefusedError, suggest

Quantity = Literal["luminance", "flicker", "volts"]


class Setup(NamedTuple):
    """What the user asked of a meter. `scan` has a scanner's input for each channel, by full name."""

    name: str  # the command or the URL
    quantity: Quantity
    timeout_s: float
    scan: Mapping[str, str]


class Instrument(ABC):
    """The constructor touches nothing, and raises RefusedError for a bad name. The methods raise HardwareError."""

    quantities: ClassVar[tuple[Quantity, ...]] = ("luminance", "flicker", "volts")
    switches = False  # whether `read` reaches the channel that it is given

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def open(self) -> None:
        """Connect, and get ready to read."""

    @abstractmethod
    def read(self, channel: str | None) -> float:
        """Take a new reading. `channel` is the scanner's input, or else the channel's full name, or None."""

    @abstractmethod
    def close(self) -> None:
        """Leave the instrument as it was found, if it still answers. It never raises, even after a failed `open`."""


def split_url(url: str, allowed: Collection[str]) -> tuple[str, dict[str, str]]:
    """The address and the options of `scheme://ADDRESS?key=value&key=value`."""
    address, _, query = url.partition("://")[2].partition("?")
    options: dict[str, str] = {}
    for option in re.findall(r"[^&]+", query):
        key, _, value = option.partition("=")
        if key not in allowed:
            raise RefusedError(f"--meter {url}: there is no option {key!r}; {suggest(key, allowed)}")
        if key in options or not value:
            raise RefusedError(f"--meter {url}: give {key} once, with a value, as in {key}=...")
        options[key] = unquote(value)
    return unquote(address), options
