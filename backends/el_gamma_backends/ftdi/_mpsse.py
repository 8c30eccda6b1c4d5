"""MPSSE commands (FTDI's AN108), built from our own shadow of the pins' levels and directions."""

import math
from collections.abc import Iterable, Mapping, Sequence

from el_gamma.transport import Frame, Level

from ._models import PINS, SCLK, SDI, SELECTS

_SET_LOW, _READ_LOW, _SET_HIGH, _READ_HIGH = 0x80, 0x81, 0x82, 0x83
_NO_LOOPBACK, _SET_DIVISOR, _SEND_NOW, _NO_DIVIDE_BY_5 = 0x85, 0x86, 0x87, 0x8A
_TWO_PHASE_CLOCK, _NO_ADAPTIVE_CLOCK, _SET_OPEN_DRAIN = 0x8D, 0x97, 0x9E
_BAD_OPCODE, _BAD_OPCODE_REPLY = 0xAA, 0xFA
# Mode 0, MSB first: data changes on the falling edge and is sampled on the rising one.
_WRITE_BYTES, _WRITE_BITS, _EXCHANGE_BYTES = 0x11, 0x13, 0x31
_BASE_CLOCK_HZ = 30_000_000
_LOW_BYTE, _HIGH_BYTE = 0x00FF, 0xFF00

PROBE = bytes([_BAD_OPCODE, _SEND_NOW])
PROBE_REPLY = bytes([_BAD_OPCODE_REPLY, _BAD_OPCODE])
READ_LOW_PINS = bytes([_READ_LOW, _SEND_NOW])
READ_ALL_PINS = bytes([_READ_LOW, _READ_HIGH, _SEND_NOW])
CONFIRM = READ_LOW_PINS  # its one byte comes only after all before it was clocked out
NO_OPEN_DRAIN = bytes([_SET_OPEN_DRAIN, 0, 0])  # only an FT232H knows this one


def setup(clock_hz: int) -> bytes:
    """Plain clocking, at the fastest rate that is not above `clock_hz`."""
    divisor = math.ceil(_BASE_CLOCK_HZ / clock_hz) - 1
    plain_clocking = bytes([_NO_DIVIDE_BY_5, _NO_ADAPTIVE_CLOCK, _TWO_PHASE_CLOCK, _NO_LOOPBACK])
    return plain_clocking + bytes([_SET_DIVISOR]) + divisor.to_bytes(2, "little")


def _mask(pins: Iterable[str]) -> int:
    return sum(1 << PINS.index(pin) for pin in pins)


_SCLK_AND_SDI = _mask((SCLK, SDI))


class Port:
    """Directions cannot be read from the chip, and one command sets eight pins, so all sixteen are kept here."""

    def __init__(self, selects: Iterable[int], levels: Mapping[str, Level]) -> None:
        self._selects = _mask(SELECTS[select] for select in selects)
        self._direction = _mask(pin for pin, level in levels.items() if level != "released")
        self._value = 0xFFFF ^ _mask(pin for pin, level in levels.items() if level == "low")
        self._certain = _mask(levels)
        self._wrappers: dict[tuple[int, int, bool], tuple[bytes, bytes]] = {}

    def levels(self) -> dict[str, Level]:
        """The pins that were certain at the start, and those that a command has set since."""
        return {pin: self._level(1 << place) for place, pin in enumerate(PINS) if self._certain >> place & 1}

    def _level(self, bit: int) -> Level:
        if not self._direction & bit:
            return "released"
        return "high" if self._value & bit else "low"

    def pin(self, pin: str, level: Level) -> bytes:
        """The commands that set one pin."""
        return self._put(_mask([pin]), level)

    def assume_released(self, pin: str) -> None:
        """Correct the shadow, so that the next command for this pin's byte does not drive it."""
        self._direction &= ~_mask([pin])
        self._wrappers.clear()

    def bus(self, selects: Level) -> bytes:
        """The commands that bring SCLK and SDI low, and then the selects to this level."""
        if not self._selects:
            return b""
        return self._put(_SCLK_AND_SDI, "low") + self._put(self._selects, selects)

    def is_idle(self) -> bool:
        """Whether SCLK and SDI are low and the selects high, as a frame needs."""
        lines = _SCLK_AND_SDI | self._selects
        return self._direction & lines == lines and self._value & lines == self._selects

    def _put(self, mask: int, level: Level) -> bytes:
        """A pin spikes when one command changes both its level bit and its direction bit, so none does."""
        byte = _HIGH_BYTE if mask & _HIGH_BYTE else _LOW_BYTE
        self._certain |= byte
        self._wrappers.clear()
        if level == "released":
            self._direction &= ~mask
            return self._command(byte)
        self._value = self._value | mask if level == "high" else self._value & ~mask
        commands = self._command(byte)
        if mask & ~self._direction:
            self._direction |= mask
            commands += self._command(byte)
        return commands

    def _command(self, byte: int) -> bytes:
        if byte == _HIGH_BYTE:
            return bytes([_SET_HIGH, self._value >> 8, self._direction >> 8])
        return bytes([_SET_LOW, self._value & _LOW_BYTE, self._direction & _LOW_BYTE])

    def frames(self, frames: Sequence[Frame]) -> bytes:
        """The commands for frames of one shape: the same select, length and `read`. The bus must be idle."""
        select, _, length, read = frames[0]
        if (select, length, read) not in self._wrappers:
            self._wrappers[select, length, read] = self._wrap(select, length, read)
        head, tail = self._wrappers[select, length, read]
        whole_bytes, odd_bits = divmod(length, 8)
        if odd_bits:
            payloads = [_with_odd_bits(frame.bits, whole_bytes, odd_bits) for frame in frames]
        else:
            payloads = [frame.bits.to_bytes(whole_bytes) for frame in frames]
        return head + (tail + head).join(payloads) + tail

    def _wrap(self, select: int, length: int, read: bool) -> tuple[bytes, bytes]:
        """What goes before a frame's bits, and what goes after."""
        selected = self._value & ~_mask([SELECTS[select]])
        lower_the_select = bytes([_SET_LOW, selected & _LOW_BYTE, self._direction & _LOW_BYTE])
        shift = bytes([_EXCHANGE_BYTES if read else _WRITE_BYTES]) + (length // 8 - 1).to_bytes(2, "little")
        return lower_the_select + shift, self._command(_LOW_BYTE)


def _with_odd_bits(bits: int, whole_bytes: int, odd_bits: int) -> bytes:
    """The whole bytes, then a command of its own for the bits that are left."""
    leading, rest = divmod(bits, 1 << odd_bits)
    return leading.to_bytes(whole_bytes) + bytes([_WRITE_BITS, odd_bits - 1, rest << (8 - odd_bits)])
