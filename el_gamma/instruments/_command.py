"""Meters and pattern generators that are other programs, run once for each reading or grey."""

import re
from collections.abc import Callable

from .._base.errors import RefusedError
from ._instrument import Instrument, Setup
from ._programs import check_timeout, last_line, run, split_command
from ._readings import checked_reading
from ._replies import Replies
from ._spotread import RESULT

__all__ = ["Command", "checked_reading", "meter_command", "pattern_command"]

_GREY = re.compile(r"\{gr[ae]y\}")


class Command(Instrument):
    """A program that prints one reading. `{channel}` in its arguments stands for the channel to measure."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._words = split_command(setup.name, "--meter")
        self._replies = Replies(self._words[0], volts=setup.quantity == "volts")
        self.switches = "{channel}" in setup.name

    def open(self) -> None:
        pass  # each reading starts the program anew

    def close(self) -> None:
        pass

    def read(self, channel: str | None) -> float:
        words = self._words
        if channel is not None:
            words = [word.replace("{channel}", channel) for word in words]
        printed = run(words, "meter", self.setup.timeout_s)
        from_spotread = RESULT.findall(printed)
        return self._replies.read(from_spotread[-1] if from_spotread else last_line(printed))


def meter_command(command: str, timeout_s: float = 30.0) -> Callable[[], float]:
    """A meter that runs a program for each reading: one number on its last line, or Y from spotread's XYZ.

    A unit's prefix is applied, so 450 mV reads as 0.45. An overload, or a change of unit, raises HardwareError.
    """
    check_timeout(timeout_s)
    program = Command(Setup(command, "luminance", timeout_s, scan={}))
    return lambda: program.read(None)


def pattern_command(command: str, timeout_s: float = 30.0) -> Callable[[int], None]:
    """Shows a grey by running a program, with the level in place of {grey}."""
    check_timeout(timeout_s)
    words = split_command(command, "--pattern")
    if not _GREY.search(command):
        raise RefusedError("the pattern command needs {grey} where the level goes")

    def show(grey: int) -> None:
        run([_GREY.sub(str(grey), word) for word in words], "pattern command", timeout_s)

    return show
