"""What a part on I2C adds to `Driver`: an address, and registers that can be read back."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar

from .._base.keys import Keys
from .._base.plan import Plan
from .._base.values import RegisterValue
from ._driver import Driver


@dataclass(frozen=True)
class Register:
    """Bits that the library reads by writing a one-byte pointer, and then reading.

    Args:
        name: The channel whose code it holds, or any other name.
        pointer: The register's address within the chip.
        size: Its length in bytes. The high byte comes first.
        mask: The bits that count.
        shift: How far left those bits go, where registers of one name each hold a part of a code.
    """

    name: str
    pointer: int
    _: KW_ONLY
    size: int = 1
    mask: int = 0xFF
    shift: int = 0


class I2CDriver(Driver):
    """A part on I2C. The library identifies it before the first write, and reads every write back.

    Attributes:
        addresses: The 7-bit addresses that it can have. The first is the default.
        registers: Where each channel's code is read, and any other register that `write` needs to know.
        identity: A register that tells it from other chips, if it has one.
        ids: What `identity` may read. None stands for a pointer that is not acknowledged.
        double_buffered: Whether one write moves every output to the code that was preloaded for it.
    """

    bus = "i2c"
    max_clock_hz = 400_000
    addresses: ClassVar[tuple[int, ...]]
    registers: ClassVar[Sequence[Register]]
    identity: ClassVar[Register | None] = None
    ids: ClassVar[tuple[int | None, ...]] = ()
    double_buffered: ClassVar[bool] = False

    def __init__(self, name: str, keys: Keys, pins: Mapping[str, str]) -> None:
        super().__init__(name, keys, pins)
        self.address = self._read_address(keys)
        self.given_id = keys.integer("id", low=1, high=0xFFFF) if "id" in keys else None  # in place of `ids`

    def _read_address(self, keys: Keys) -> int:
        address = keys.integer("address", self.addresses[0])
        if address in self.addresses:
            return address
        fix = "use " + " or ".join(f"0x{choice:02X}" for choice in self.addresses)
        if address >> 1 in self.addresses:
            fix = f"give it in 7 bits, without the read/write bit: 0x{address >> 1:02X}"
        raise keys.error("address", f"the {self.part} cannot be at 0x{address:02X}", fix)

    def preload(self, codes: Mapping[str, int]) -> list[bytes]:
        """For a double-buffered part, the writes that get codes ready and move no output.

        Args:
            codes: The new codes, by channel.
        """
        return []

    def write(self, codes: Mapping[str, int], registers: Mapping[str, int]) -> list[bytes]:
        """The writes that move the outputs. Each is sent only if all before it were acknowledged.

        Args:
            codes: The new codes by channel, in an order that is safe for the board.
            registers: What `registers` hold, by name. A plan that is made without the chip may lack any of them.

        Returns:
            For each write, the bytes that follow the address.
        """
        raise NotImplementedError

    def touches_memory(self, write: bytes) -> bool:
        """Whether these bytes would write or recall non-volatile memory. The library refuses to send such bytes."""
        return False

    # The rest is internal.

    reads_outputs: ClassVar[bool] = False  # its datasheet says that a read never gives a preloaded code

    def accepts(self, identity: int | None) -> bool:
        return identity in self.ids

    @cached_property
    def bursts(self) -> Sequence[Sequence[Register]]:
        # `registers`, in the groups that one read can fetch.
        return [[register] for register in self.registers]

    def clamps(self, registers: Mapping[str, int]) -> Mapping[str, tuple[int, int]]:
        # By channel: the lowest and highest code, beyond which the chip would take another without a word.
        return {}

    def store_steps(self, codes: Mapping[str, int]) -> Plan:
        # For a part with `store_cycles`: the steps that store a preloaded table, and recall it to be compared.
        raise NotImplementedError

    @classmethod
    def decode(cls, pointer: int, value: int | None) -> dict[str, RegisterValue]:
        for register in cls.registers:
            if register.pointer == pointer:
                meaning: dict[str, RegisterValue] = {
                    "channel" if register.name in cls.channels else "register": register.name
                }
                return meaning if value is None else meaning | {"code": (value & register.mask) << register.shift}
        if cls.identity and pointer == cls.identity.pointer:
            return {"register": cls.identity.name}
        return {"undefined": f"pointer 0x{pointer:02X} is no output's"}
