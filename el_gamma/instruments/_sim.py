"""`sim://`: a made-up panel on the simulated board, with its meters and its pattern generator.

    chip models -> the outputs' errors -> voltmeter
                                       -> source driver's ladder -> liquid crystal -> luminance and flicker

Everything starts from what the simulator's chip models hold, and nothing from the record. The board file does not
know of the errors, the bow in the ladder or the kickback, so `calibrate`, `tune` and `vcom` have work to do.
"""

import math
import random
from bisect import bisect_right
from collections.abc import Callable
from itertools import accumulate
from typing import Any, cast
from weakref import WeakKeyDictionary

from .._base.errors import HardwareError, RefusedError, by_interface
from .._base.output import Output
from .._base.values import is_number
from .._board.board import Board, open_board, writer_of
from .._boardfile.board_file import BoardFile
from .._boardfile.panel import Panel
from .._boardfile.scale_edit import Scale, declared_scale
from ._instrument import Instrument, Setup

_WHITE_CD_M2 = 350.0
_HALF_LIGHT_SWING = 2.3 / 1.05 / 13  # the cell's volts at half its light, as a share of an output's whole range
_FLICKER_NOISE = 0.02
_MAX_CALIBRATION = Scale(gain=0.05, offset=0.2)  # a `scale` that is further from (1, 0) is an amplifier

_grey_on_screen: WeakKeyDictionary[BoardFile, float] = WeakKeyDictionary()


class SimulatedMeter(Instrument):
    """A voltmeter with a probe on every channel, a luminance meter, or a flicker meter."""

    is_hardware = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, "volts")
        self._file = _simulated_file(setup.name, setup.board)
        if setup.scan:
            raise RefusedError("the simulated voltmeter has a probe on every channel", fix="leave out the scan")
        if self.quantity == "luminance":
            _require_panel(self._file)
        self.switches = self.quantity == "volts"
        self._noise = random.Random(0)  # the same in each run

    def read(self, channel: str | None) -> float:
        file = self._file
        bench = _Bench(file, self._pin_volts())
        if self.quantity == "luminance":
            return bench.luminance()
        if self.quantity == "flicker":
            if channel is None or file.output(channel) in _taps(file.panel):
                channel = "VCOM"
            return bench.flicker(file.output(channel)) * self._noise.gauss(1, _FLICKER_NOISE)
        if channel is None:
            raise RefusedError("the simulated voltmeter needs a channel", fix='give one, as in meter("VCOM")')
        return bench.volts(file.output(channel))

    def _pin_volts(self) -> dict[str, float | None]:
        """The chip models are inside the open board. If it is not open, it is opened for a moment."""
        board = self.setup.board
        if isinstance(board, Board) and not (board.dry_run or writer_of(board).closed):
            return dict(cast("Any", board.transport).volts())
        with open_board(self._file) as board:
            return dict(cast("Any", board.transport).volts())


def simulated_pattern(url: str, board: Board | BoardFile | None) -> Callable[[int], None]:
    """A function that puts a grey on the board's simulated panel. Until it does, that shows mid-grey."""
    file = _simulated_file(url, board)

    def show(grey: int) -> None:
        if file.panel and not (is_number(grey) and 0 <= grey < file.panel.levels):
            raise RefusedError(f"the simulated panel has greys from 0 to {file.panel.levels - 1}, and no {grey!r}")
        _grey_on_screen[file] = grey

    return show


def is_simulated(board: Board | BoardFile | None) -> bool:
    return board is not None and _file_of(board).url.startswith("sim://")


def _file_of(board: Board | BoardFile) -> BoardFile:
    return board.file if isinstance(board, Board) else board


def _simulated_file(url: str, board: Board | BoardFile | None) -> BoardFile:
    if url.lower().rstrip("/") != "sim:":
        raise RefusedError(f"{url}: the simulated bench takes no name and no options", fix="write sim://")
    if board is None:
        fix = by_interface(script="pass board=", prompt="give -b FILE")
        raise RefusedError("sim:// needs the simulated board that it is attached to", fix=fix)
    if not is_simulated(board):
        simulate = by_interface(script='open the board with url="sim://"', prompt="simulate the board with -u sim://")
        raise RefusedError(
            f"sim:// can only see a simulated board, and this one is on {_file_of(board).url}",
            fix=f"name a real instrument, or {simulate}",
        )
    return _file_of(board)


def _require_panel(file: BoardFile) -> Panel:
    if file.panel is None:
        raise RefusedError(
            "the simulated panel does not know which channels feed its taps", fix="give the board file a [panel] table"
        )
    return file.panel


def _taps(panel: Panel | None) -> tuple[Output, ...]:
    return (*panel.positive, *panel.negative) if panel else ()


class _Bench:
    """The physics, at one moment."""

    def __init__(self, file: BoardFile, pin_volts: dict[str, float | None]) -> None:
        self._file = file
        self._pin_volts = pin_volts

    def volts(self, output: Output) -> float:
        if output.name not in self._pin_volts:
            raise HardwareError(f"the simulator has no model of {output.name}, so there is nothing to measure")
        at_the_pin = self._pin_volts[output.name]
        if at_the_pin is None:
            return 0.0
        errors = random.Random(self._file.url.removeprefix("sim://").rstrip("/") + output.name)  # each unit's own
        gain, offset = self._amplifier(output) or (errors.uniform(1.003, 1.007), errors.uniform(-0.02, 0.0))
        return at_the_pin * gain + offset

    def _amplifier(self, output: Output) -> Scale | None:
        """A small `scale` is a calibration, which must not change the hardware that it describes."""
        scale = declared_scale(self._file, output)
        is_small = abs(scale.gain - 1) <= _MAX_CALIBRATION.gain and abs(scale.offset) <= _MAX_CALIBRATION.offset
        return None if is_small else scale

    def luminance(self) -> float:
        panel = _require_panel(self._file)
        output = panel.positive[0]
        calibration = 1.0 if self._amplifier(output) else declared_scale(self._file, output).gain
        whole_range = abs(output.step_volts) * (output.top + 1) / calibration
        turn: float = (self._cell_volts(panel, self._grey(panel)) / (_HALF_LIGHT_SWING * whole_range)) ** 4.5
        is_normally_white = self._cell_volts(panel, 0) >= self._cell_volts(panel, panel.levels - 1)
        return _WHITE_CD_M2 * (0.002 + 0.998 * (1 if is_normally_white else turn) / (1 + turn))

    def flicker(self, vcom: Output) -> float:
        """In %: a V about the best VCOM, on a floor."""
        panel = self._file.panel
        if panel:
            grey = self._grey(panel)
            kickback = 0.38 - 0.03 * (self._cell_volts(panel, grey) - 3.0)
            best_vcom = sum(self._drive(panel, grey)) / 2 - kickback
        else:
            low, high = vcom.volts_range()
            best_vcom = low + 0.47 * (high - low)
        return 20 * math.hypot(self.volts(vcom) - best_vcom, 0.04)

    def _grey(self, panel: Panel) -> float:
        return _grey_on_screen.get(self._file, panel.levels // 2)

    def _cell_volts(self, panel: Panel, grey: float) -> float:
        positive, negative = self._drive(panel, grey)
        return abs(positive - negative) / 2

    def _drive(self, panel: Panel, grey: float) -> list[float]:
        """The source driver's two voltages for a grey: one for each polarity."""
        declared = [0.0, *accumulate(panel.ladder)]

        def along_ladder(level: float) -> float:
            place = 255 * declared[round(level)] / declared[-1]
            return place - 7 * math.sin(place / 30)

        tap = min(bisect_right(panel.taps, grey), len(panel.taps) - 1) - 1
        start, end = along_ladder(panel.taps[tap]), along_ladder(panel.taps[tap + 1])
        share = (along_ladder(grey) - start) / (end - start)
        return [
            (1 - share) * self.volts(side[tap]) + share * self.volts(side[tap + 1])
            for side in (panel.positive, panel.negative)
        ]
