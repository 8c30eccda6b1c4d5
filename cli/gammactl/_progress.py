"""Showing that a long run of readings is getting on."""

import sys
import time
from contextlib import suppress
from typing import Self

import click

_QUIET_AT_A_TERMINAL_S = 1.0  # a quick run shows nothing
_BETWEEN_LOG_LINES_S = 10.0


class Progress:
    """Counts readings on standard error: in place at a terminal, and otherwise in a line now and then."""

    def __init__(self, total: int | None = None) -> None:
        self._total = total
        self._done = 0
        self._began = self._logged_at = time.monotonic()
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._width:
            self._draw("")

    def count(self, reading: float) -> float:
        """Count a reading, and hand it on."""
        self._done += 1
        now = time.monotonic()
        if sys.stderr is not None and sys.stderr.isatty():
            if now - self._began >= _QUIET_AT_A_TERMINAL_S:
                self._draw(self._text(now))
        elif now - self._logged_at >= _BETWEEN_LOG_LINES_S:
            self._logged_at = now
            click.echo(self._text(now), err=True)
        return reading

    def _text(self, now: float) -> str:
        minutes, seconds = divmod(int(now - self._began), 60)
        of_total = f" of {self._total}" if self._total else ""
        return f"reading {self._done}{of_total}, {minutes}:{seconds:02}"

    def _draw(self, text: str) -> None:
        # The cursor goes back to the start, so that the next message, which is longer, covers this.
        self._width = max(self._width, len(text))
        with suppress(OSError):  # the terminal may have hung up
            click.echo(f"{text:<{self._width}}\r", nl=False, err=True)
