"""An I2C bus, a byte at a time, with the faults that a real one has."""

from ._models import Model


class I2CModel(Model):
    """The simulator's model of a part on I2C. The bus calls it once for each byte.

    A subclass sets up `memory` in `lose_power`, and fills in `write_byte`, `read_byte` and `outputs`.
    """

    def answers(self) -> bool:
        """Whether the chip acknowledges its address now."""
        return True

    def write_byte(self, index: int, byte: int) -> bool:
        """Take a byte, and return whether it is acknowledged. The first after the address has `index` 0."""
        raise NotImplementedError

    def read_byte(self, index: int) -> int:
        """The byte that the chip sends. The first after the address has `index` 0."""
        raise NotImplementedError


class I2CBus:
    """The chips by address, and the faults to inject.

    Attributes:
        bytes_written: How many bytes the host has sent, addresses included.
        bytes_read: How many it has read.
    """

    def __init__(self) -> None:
        self.chips: dict[int, I2CModel] = {}
        self.bytes_written = self.bytes_read = 0
        self.sda_is_stuck = False
        self._lost: set[int] = set()
        self._write_flips: dict[int, int] = {}
        self._read_flips: dict[int, int] = {}
        self._addressed: I2CModel | None = None
        self._index = 0

    def lose_byte(self, number: int) -> None:
        """Lose one of the bytes that the host sends from now on: 1 is the next, and addresses count.

        The chip acknowledges neither that byte nor the rest of its transfer.
        """
        self._lost.add(self.bytes_written + number)

    def damage_byte(self, number: int, bits: int = 0x01) -> None:
        """Flip `bits` in one of the bytes that the host sends, counted as for `lose_byte`."""
        self._write_flips[self.bytes_written + number] = bits

    def damage_read(self, number: int, bits: int = 0x01) -> None:
        """Flip `bits` in one of the bytes that the host reads from now on: 1 is the next."""
        self._read_flips[self.bytes_read + number] = bits

    def stick_sda(self, is_stuck: bool = True) -> None:
        """Hold SDA low. Every byte then looks acknowledged, no chip hears one, and every read gives 0."""
        self.sda_is_stuck = is_stuck

    def mend(self) -> None:
        """Cancel every fault."""
        self._lost, self._write_flips, self._read_flips = set(), {}, {}
        self.sda_is_stuck = False

    def start(self, address_byte: int) -> bool:
        """A START and its address byte. Return whether it looks acknowledged."""
        received = self._receive(address_byte)
        # With its R/W bit damaged, the chip and the host disagree on who sends, and nothing gets through.
        is_usable = received is not None and (received ^ address_byte) & 1 == 0
        chip = self.chips.get(received >> 1) if received is not None and is_usable else None
        self._addressed = chip if chip is not None and chip.answers() else None
        self._index = 0
        return self._addressed is not None or self.sda_is_stuck

    def write(self, byte: int) -> bool:
        """A byte from the host. Return whether it looks acknowledged."""
        received = self._receive(byte)
        if self._addressed is not None and (received is None or not self._addressed.write_byte(self._index, received)):
            self._addressed = None
        self._index += 1
        return self._addressed is not None or self.sda_is_stuck

    def read(self) -> int:
        """A byte to the host. If no chip sends it, the pull-up does."""
        self.bytes_read += 1
        byte = 0xFF if self._addressed is None else self._addressed.read_byte(self._index)
        self._index += 1
        return 0 if self.sda_is_stuck else byte ^ self._read_flips.pop(self.bytes_read, 0)

    def _receive(self, byte: int) -> int | None:
        self.bytes_written += 1
        if self.sda_is_stuck or self.bytes_written in self._lost:
            return None
        return byte ^ self._write_flips.pop(self.bytes_written, 0)

    def transfer(self, address: int, write: bytes, read: int) -> bytes | None:
        """A whole transfer, as a controller makes it. It stops at a byte that is not acknowledged, and gives None."""
        if (write or not read) and not (self.start(address << 1) and all(map(self.write, write))):
            return None
        if read and not self.start(address << 1 | 1):
            return None
        return bytes(self.read() for _ in range(read))
