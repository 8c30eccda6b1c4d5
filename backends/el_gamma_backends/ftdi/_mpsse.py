"""MPSSE commands (FTDI's AN108), built from our own shadow of the pins' levels and directions."""

import math
from collections.abc import Iterable, Mapping, Sequence

from el_gamma.transport import Frame, I2CTransfer, Level

from ._models import PINS, SCLK, SDI, SELECTS

_SET_LOW, _READ_LOW, _SET_HIGH, _READ_HIGH = 0x80, 0x81, 0x82, 0x83
_NO_LOOPBACK, _SET_DIVISOR, _SEND_NOW, _NO_DIVIDE_BY_5 = 0x85, 0x86, 0x87, 0x8A
_THREE_PHASE_CLOCK, _TWO_PHASE_CLOCK, _NO_ADAPTIVE_CLOCK, _SET_OPEN_DRAIN = 0x8C, 0x8D, 0x97, 0x9E
_BAD_OPCODE, _BAD_OPCODE_REPLY = 0xAA, 0xFA
# Mode 0, MSB first: data changes on the falling edge and is sampled on the rising one.
_WRITE_BYTES, _WRITE_BITS, _READ_BYTES, _READ_BITS, _EXCHANGE_BYTES = 0x11, 0x13, 0x20, 0x22, 0x31
_BASE_CLOCK_HZ = 30_000_000
_LOW_BYTE, _HIGH_BYTE = 0x00FF, 0xFF00
_SCL, _SDA, _SDA_IN = 0x01, 0x02, 0x04
_SET_PINS_S = 150e-9  # inferred from FTDI's AN113, which repeats the command four times for 600 ns

PROBE = bytes([_BAD_OPCODE, _SEND_NOW])
PROBE_REPLY = bytes([_BAD_OPCODE_REPLY, _BAD_OPCODE])
READ_LOW_PINS = bytes([_READ_LOW, _SEND_NOW])
READ_ALL_PINS = bytes([_READ_LOW, _READ_HIGH, _SEND_NOW])
CONFIRM = READ_LOW_PINS  # its one byte comes only after all before it was clocked out
NO_OPEN_DRAIN = bytes([_SET_OPEN_DRAIN, 0, 0])  # only an FT232H knows this one
I2C_OPEN_DRAIN = bytes([_SET_OPEN_DRAIN, _SCL | _SDA, 0])


def setup(clock_hz: int, for_i2c: bool) -> bytes:
    """The fastest clock that is not above `clock_hz`. For I2C, a third phase holds SDA past SCL's fall."""
    phases, phase_command = (3, _THREE_PHASE_CLOCK) if for_i2c else (2, _TWO_PHASE_CLOCK)
    divisor = math.ceil(2 * _BASE_CLOCK_HZ / (phases * clock_hz)) - 1
    clocking = bytes([_NO_DIVIDE_BY_5, _NO_ADAPTIVE_CLOCK, phase_command, _NO_LOOPBACK])
    return clocking + bytes([_SET_DIVISOR]) + divisor.to_bytes(2, "little")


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
        self._i2c: I2CCommands | None = None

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
        self._invalidate_cached_commands()

    def _invalidate_cached_commands(self) -> None:
        """Those that were built ahead hold the other pins' levels."""
        self._wrappers.clear()
        self._i2c = None

    def i2c(self, clock_hz: int) -> "I2CCommands":
        """The commands for I2C, with AD3 to AD7 kept as they are now."""
        if self._i2c is None:
            self._i2c = I2CCommands(self._value & _LOW_BYTE, self._direction & _LOW_BYTE, clock_hz)
        return self._i2c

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
        self._invalidate_cached_commands()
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


class I2CCommands:
    """I2C on AD0 (SCL) and on AD1 and AD2, which are joined as SDA.

    Between bytes a line is pulled low by making it an output, and let go by making it an input. So both rest
    released, and the chips without open-drain outputs take the same commands.

               START   each byte            STOP
        SDA   ---___   <7>...<0>---<ACK>    ____---
        SCL   -----_   _-_..._-_____-___    __-----
    """

    def __init__(self, value: int, direction: int, clock_hz: int) -> None:
        def pull_low(lines: int) -> bytes:
            others = ~(_SCL | _SDA | _SDA_IN)
            return bytes([_SET_LOW, value & others, direction & others | lines])

        # Each state lasts 1.3 us at 400 kHz, and longer in proportion, up to the 4.7 us that standard mode asks.
        repeats = math.ceil(min(1.3e-6 * 400_000 / clock_hz, 4.7e-6) / _SET_PINS_S)
        self.idle = pull_low(0) * repeats
        self._start = self.idle + pull_low(_SDA) * repeats + pull_low(_SCL | _SDA) * repeats
        self._repeated_start = pull_low(_SCL) * repeats + self._start
        self._stop = pull_low(_SCL | _SDA) * repeats + pull_low(_SDA) * repeats + self.idle
        self._before_a_byte = pull_low(_SCL | _SDA) + bytes([_WRITE_BYTES, 0, 0])
        self._read_ack = pull_low(_SCL) + bytes([_READ_BITS, 0])
        read = pull_low(_SCL) + bytes([_READ_BYTES, 0, 0])
        self._read_and_ack = read + pull_low(_SCL | _SDA) + bytes([_WRITE_BITS, 0, 0x00])
        self._read_the_last = read + bytes([_WRITE_BITS, 0, 0xFF])

    def transfer(self, transfer: I2CTransfer) -> bytes:
        """The reply has a byte for each one sent, with bit 0 clear for an ACK, and then the bytes that were read."""
        commands = self._start
        if transfer.write or not transfer.read:
            commands += self._write(bytes([transfer.address << 1]) + transfer.write)
            commands += self._repeated_start if transfer.read else b""
        if transfer.read:
            commands += self._write(bytes([transfer.address << 1 | 1]))
            commands += self._read_and_ack * (transfer.read - 1) + self._read_the_last
        return commands + self._stop

    def _write(self, data: bytes) -> bytes:
        commands = bytearray((self._before_a_byte + b"\0" + self._read_ack) * len(data))
        commands[len(self._before_a_byte) :: len(commands) // len(data)] = data
        return bytes(commands)


def i2c_reply_size(transfer: I2CTransfer) -> int:
    addresses = 2 if transfer.write and transfer.read else 1
    return addresses + len(transfer.write) + transfer.read


def stuck_i2c_lines(low_pins: int) -> list[str]:
    """The lines that read low, in the byte that CONFIRM gives while the bus is idle."""
    return [line for line, bit in (("SDA", _SDA_IN), ("SCL", _SCL)) if not low_pins & bit]
