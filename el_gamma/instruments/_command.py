"""Meters and pattern generators that are other programs, run once for each reading or grey."""

import re
from collections.abc import Callable
from pathlib import Path

from .._base.errors import RefusedError
from ._instrument import Instrument, Setup
from ._programs import last_line, run, split_command
from ._readings import checked_reading
from ._replies import Replies
from ._spotread import RESULT, serial_scan_exclusions

__all__ = ["Command", "checked_reading", "pattern_program"]

_GREY = re.compile(r"\{gr[ae]y\}")


class Command(Instrument):
    """A program that prints one reading. `{channel}` in its arguments stands for the channel to measure."""

    is_hardware = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._words = split_command(setup.name, "the meter")
        self._replies = Replies(self._words[0], volts=self.quantity == "volts")
        self.switches = "{channel}" in setup.name

    def read(self, channel: str | None) -> float:
        words = self._words
        if channel is not None:
            words = [word.replace("{channel}", channel) for word in words]
        environment = serial_scan_exclusions() if Path(words[0]).stem.lower() == "spotread" else {}
        printed = run(words, "meter", self.setup.timeout_s, environment)
        from_spotread = RESULT.findall(printed)
        return self._replies.read(from_spotread[-1] if from_spotread else last_line(printed))


def pattern_program(command: str, timeout_s: float) -> Callable[[int], None]:
    words = split_command(command, "the pattern")
    if not _GREY.search(command):
        raise RefusedError("the pattern command needs {grey} where the level goes")

    def show(grey: int) -> None:
        run([_GREY.sub(str(grey), word) for word in words], "pattern command", timeout_s)

    return show
