"""Plans drawn as a value change dump (IEEE 1364), for PulseView, GTKWave or sigrok-cli."""

import re
from collections.abc import Mapping
from typing import Self

from .._base.errors import HardwareError, RefusedError
from .._base.files import PathLike
from .._base.plan import BusChange, Frame, I2CTransfer, PinChange, Plan
from ..transport import Wiring

_SYMBOLS = {"low": "0", "high": "1", "released": "z"}
_TICK_NS = 10
_ACK, _NACK = "0", "1"


def _identifier(number: int) -> str:
    """VCD names a signal by printable characters: one of 90, repeated once more for each round through them."""
    rounds, place = divmod(number, 90)
    return chr(ord("!") + place) * (rounds + 1)


def _expected_bits(transfer: I2CTransfer) -> str:
    """The reply that would pass the transfer's checks, with an x for each bit that they leave open."""
    bits = ""
    for field in transfer.expect:
        is_foreseen = len(field.values) == 1
        for place in reversed(range(8 * field.size)):
            bits += str(field.values[0] >> place & 1) if is_foreseen and field.mask >> place & 1 else "x"
    return bits.ljust(8 * transfer.read, "x")


class Trace:
    """What was planned, not what was sampled. A real bus has longer gaps, and an I2C chip may not answer as drawn."""

    def __init__(self, path: PathLike, wiring: Wiring, pin_uses: Mapping[str, str]) -> None:
        """`wiring` is the bus's, and `pin_uses` says what each of the board's control pins is for."""
        self._is_i2c = wiring.bus == "i2c"
        self._selects = [f"CS{select}" for select in sorted(wiring.selects)]
        titles = {line: line for line in self._idle("1")}
        titles |= {pin: f"{pin}_{re.sub('[^A-Za-z0-9]', '_', use)}" for pin, use in pin_uses.items()}
        self._ids = {line: _identifier(number) for number, line in enumerate(titles)}
        self._half_clock_ticks = max(1, round(1e9 / _TICK_NS / wiring.clock_hz / 2))
        self._now = 0
        self._levels: dict[str, str] = {}
        self._lines = [f"$timescale {_TICK_NS} ns $end", "$scope module board $end"]
        self._lines += [f"$var wire 1 {self._ids[line]} {title} $end" for line, title in titles.items()]
        self._lines += ["$upscope $end", "$enddefinitions $end"]
        self._put(dict.fromkeys(pin_uses, "x") | self._idle("1"))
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
            elif isinstance(step, I2CTransfer):
                self._draw_transfer(step)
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

    def _draw_transfer(self, transfer: I2CTransfer) -> None:
        if transfer.write or not transfer.read:
            sent = bytes([transfer.address << 1]) + transfer.write
            self._draw_message("".join(f"{byte:08b}{_ACK}" for byte in sent))
        if transfer.read:
            reply = _expected_bits(transfer)
            data = _ACK.join(reply[start : start + 8] for start in range(0, len(reply), 8))
            self._draw_message(f"{transfer.address << 1 | 1:08b}{_ACK}{data}{_NACK}")
        self._draw_i2c_bit("0")
        self._put({"SDA": "1"})  # STOP

    def _draw_message(self, bits: str) -> None:
        if self._levels["SDA"] != "1":  # a repeated START follows an ACK
            self._draw_i2c_bit("1")
        self._put({"SDA": "0"})  # START
        for bit in bits:
            self._draw_i2c_bit(bit)

    def _draw_i2c_bit(self, bit: str) -> None:
        """SDA changes in the middle of SCL's low half."""
        self._put({"SCL": "0"}, self._half_clock_ticks // 2)
        self._put({"SDA": bit}, self._half_clock_ticks - self._half_clock_ticks // 2)
        self._put({"SCL": "1"})

    def _idle(self, selects: str) -> dict[str, str]:
        if self._is_i2c:
            return {"SCL": "1", "SDA": "1"}
        return {"SCLK": "0", "SDI": "0"} | dict.fromkeys(self._selects, selects)

    def _put(self, levels: dict[str, str], ticks: int = 0) -> None:
        """Draw levels that last for `ticks`, or for half a clock."""
        if changes := [level + self._ids[line] for line, level in levels.items() if self._levels.get(line) != level]:
            self._lines += [f"#{self._now}", *changes]
        self._levels |= levels
        self._now += ticks or self._half_clock_ticks

    def _flush(self) -> None:
        try:
            self._file.writelines(line + "\n" for line in self._lines)
            self._file.flush()
        except OSError as error:
            raise HardwareError(f"cannot write the trace {self._file.name}: {error.strerror}") from error
        self._lines.clear()
