"""MPSSE commands (FTDI's AN108), built from our own shadow of the pins' levels and directions."""

from collections.abc import Iterable, Mapping, Sequence

from el_gamma.transport import Frame, Level

PINS = (*(f"AD{n}" for n in range(8)), *(f"AC{n}" for n in range(8)))
FIRST_SELECT = 3
_SCLK_AND_SDI = 0b011
_SET_LOW, _SET_HIGH = 0x80, 0x82
READ_LOW, READ_HIGH, SEND_NOW, BAD_OPCODE, BAD_OPCODE_REPLY = 0x81, 0x83, 0x87, 0xAA, 0xFA
# Mode 0, MSB first: data changes on the falling edge and is sampled on the rising one.
_WRITE_BYTES, _WRITE_BITS, _EXCHANGE_BYTES = 0x11, 0x13, 0x31


def setup(clock_hz: int) -> bytes:
    """A 30 MHz base, plain two-phase clocking, no loopback, and the fastest clock that is not above `clock_hz`."""
    divisor = -(-30_000_000 // clock_hz) - 1
    return bytes([0x8A, 0x97, 0x8D, 0x85, 0x86, divisor & 0xFF, divisor >> 8])


def _with_odd_bits(bits: int, whole_bytes: int, odd_bits: int) -> bytes:
    """The whole bytes, then a command of its own for the bits that are left."""
    leading, rest = divmod(bits, 1 << odd_bits)
    return leading.to_bytes(whole_bytes) + bytes([_WRITE_BITS, odd_bits - 1, rest << (8 - odd_bits)])


class Port:
    """Directions cannot be read from the chip, and one command sets eight pins, so all sixteen are kept here."""

    def __init__(self, selects: Iterable[int], levels: Mapping[str, Level]) -> None:
        self._selects = sum(1 << FIRST_SELECT + select for select in selects)
        self.direction = sum(1 << PINS.index(pin) for pin, level in levels.items() if level != "released")
        self.value = 0xFFFF ^ sum(1 << PINS.index(pin) for pin, level in levels.items() if level == "low")
        self._wrappers: dict[tuple[int, int, bool], tuple[bytes, bytes]] = {}

    def levels(self) -> dict[str, Level]:
        return {
            pin: "released" if not self.direction >> n & 1 else "high" if self.value >> n & 1 else "low"
            for n, pin in enumerate(PINS)
        }

    def _command(self, high_byte: bool) -> bytes:
        if high_byte:
            return bytes([_SET_HIGH, self.value >> 8, self.direction >> 8])
        return bytes([_SET_LOW, self.value & 0xFF, self.direction & 0xFF])

    def _put(self, mask: int, level: Level) -> bytes:
        """A pin spikes when one command changes both its level bit and its direction bit, so none does."""
        self._wrappers.clear()
        if level == "released":
            self.direction &= ~mask
            return self._command(mask > 0xFF)
        self.value = self.value | mask if level == "high" else self.value & ~mask
        commands = self._command(mask > 0xFF)
        if mask & ~self.direction:
            self.direction |= mask
            commands += self._command(mask > 0xFF)
        return commands

    def pin(self, pin: str, level: Level) -> bytes:
        return self._put(1 << PINS.index(pin), level)

    def bus(self, selects: Level) -> bytes:
        return self._put(_SCLK_AND_SDI, "low") + self._put(self._selects, selects) if self._selects else b""

    def is_idle(self) -> bool:
        lines = _SCLK_AND_SDI | self._selects
        return self.direction & lines == lines and self.value & lines == self._selects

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
        idle = self._command(False)
        selected = bytes([_SET_LOW, idle[1] & ~(1 << FIRST_SELECT + select), idle[2]])
        shift = bytes([_EXCHANGE_BYTES if read else _WRITE_BYTES]) + (length // 8 - 1).to_bytes(2, "little")
        return selected + shift, idle
