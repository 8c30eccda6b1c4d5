"""Plans drawn as a value change dump (IEEE 1364), for PulseView, GTKWave or sigrok-cli."""

import re
from typing import Self

from .._base.errors import HardwareError, RefusedError
from .._base.files import PathLike
from .._base.plan import BusChange, Frame, PinChange, Plan
from .._boardfile.description import Description

_SYMBOLS = {"low": "0", "high": "1", "released": "z"}
_TICK_NS = 10


def _identifier(number: int) -> str:
    """VCD names a signal by printable characters: one of 90, repeated once more for each round through them."""
    rounds, place = divmod(number, 90)
    return chr(ord("!") + place) * (rounds + 1)


class Trace:
    """Times are as planned, not sampled: a real bus has longer gaps between frames."""

    def __init__(self, path: PathLike, board: Description) -> None:
        self._selects = [f"CS{select}" for select in sorted(board.chains)]
        titles = {line: line for line in ("SCLK", "SDI", *self._selects)}
        titles |= {pin: f"{pin}_{re.sub('[^A-Za-z0-9]', '_', use)}" for pin, use in board.pins.uses.items()}
        self._ids = {line: _identifier(number) for number, line in enumerate(titles)}
        self._half_clock_ticks = max(1, round(1e9 / _TICK_NS / board.clock_hz / 2))
        self._now = 0
        self._levels: dict[str, str] = {}
        self._lines = [f"$timescale {_TICK_NS} ns $end", "$scope module board $end"]
        self._lines += [f"$var wire 1 {self._ids[line]} {title} $end" for line, title in titles.items()]
        self._lines += ["$upscope $end", "$enddefinitions $end"]
        self._put(dict.fromkeys(board.pins.uses, "x") | self._idle("1"))
        try:
            self._file = open(path, "w", encoding="ascii")  # noqa: SIM115 - closed with the board
        except OSError as error:
            raise RefusedError(f"cannot write the trace {path}: {error.strerror}") from error
        self._flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._lines.append(f"#{self._now}")
        with self._file:
            self._flush()

    def draw(self, plan: Plan) -> None:
        for step in plan:
            if isinstance(step, Frame):
                self._draw_frame(step)
            elif isinstance(step, PinChange):
                self._put({step.pin: _SYMBOLS[step.level]})
            elif isinstance(step, BusChange):
                self._put(self._idle(_SYMBOLS[step.selects]))
            else:
                self._now += round(step.seconds * 1e9 / _TICK_NS)
        self._flush()

    def _draw_frame(self, frame: Frame) -> None:
        self._put(self._idle("1"))
        self._put({f"CS{frame.select}": "0"})
        for bit in f"{frame.bits:0{frame.length}b}":
            self._put({"SCLK": "0", "SDI": bit})
            self._put({"SCLK": "1"})
        self._put({"SCLK": "0"})
        self._put(self._idle("1"))

    def _idle(self, selects: str) -> dict[str, str]:
        return {"SCLK": "0", "SDI": "0"} | dict.fromkeys(self._selects, selects)

    def _put(self, levels: dict[str, str]) -> None:
        if changes := [level + self._ids[line] for line, level in levels.items() if self._levels.get(line) != level]:
            self._lines += [f"#{self._now}", *changes]
        self._levels |= levels
        self._now += self._half_clock_ticks

    def _flush(self) -> None:
        try:
            self._file.writelines(line + "\n" for line in self._lines)
            self._file.flush()
        except OSError as error:
            raise HardwareError(f"cannot write the trace {self._file.name}: {error.strerror}") from error
        self._lines.clear()
