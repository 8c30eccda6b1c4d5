"""A plan is plain data: a dry run prints it, a trace draws it, a backend sends it."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

Level = Literal["low", "high", "released"]
NOT_ACKNOWLEDGED = -1  # stands for the reply to a read that `may_nack`, and did


class Frame(NamedTuple):
    """One select pulse: `length` clocks of `bits`, most significant first. With `read`, SDO is sampled too."""

    select: int
    bits: int
    length: int
    read: bool = False

    def __str__(self) -> str:
        value = f"0x{self.bits:0{(self.length + 3) // 4}X}"
        line = f"frame  CS{self.select}  {self.length} clocks  {value}"
        if self.read:
            line += "  reading SDO"
        return line


class Expected(NamedTuple):
    """The next `size` bytes of a reply, high byte first. The bits in `mask` must be one of `values`, if it has any."""

    name: str
    size: int
    mask: int
    values: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class I2CTransfer:
    """START, the 7-bit `address` and the bytes of `write`; then, with `read`, that many bytes read back; then STOP.

    A transfer that reads changes nothing: what it writes is only a register's pointer. A backend needs those three
    fields alone. The others tell the library how to send the transfer and judge the reply.
    """

    address: int
    write: bytes
    read: int = 0
    _: KW_ONLY
    expect: tuple[Expected, ...] = ()
    barrier: bool = False  # sent only once every transfer before it has been acknowledged, and has passed its checks
    may_nack: bool = False  # a byte that is not acknowledged is no failure
    store: bool = False  # it may write or recall non-volatile memory

    def __str__(self) -> str:
        line = f"i2c    0x{self.address:02X}  write {self.write.hex(' ').upper()}"
        if self.read:
            line += f"  read {self.read}"
        if any(field.values for field in self.expect):
            line += " and check"
        if self.store:
            line += "  (non-volatile memory)"
        if self.barrier:
            line += "  if all is well so far"
        return line

    def fields_of(self, reply: int) -> list[int]:
        """A reply, split and masked as `expect` says."""
        values, bits_left = [], 8 * self.read
        for field in self.expect:
            bits_left -= 8 * field.size
            values.append(reply >> bits_left & field.mask)
        return values

    def _asdict(self) -> dict[str, object]:
        """As the other steps have it, for JSON."""
        return {"address": self.address, "write": list(self.write), "read": self.read, "store": self.store}


class PinChange(NamedTuple):
    """Drive a control pin, or let it float."""

    pin: str
    level: Level

    def __str__(self) -> str:
        return f"pin    {self.pin} {self.level}"


class BusChange(NamedTuple):
    """Bring SCLK and SDI low, with the selects `high` (idle) or `released` (for chips without power)."""

    selects: Level

    def __str__(self) -> str:
        return f"bus    SCLK and SDI low, selects {self.selects}"


class Wait(NamedTuple):
    """Let at least this long pass after the step before has reached the pins."""

    seconds: float

    def __str__(self) -> str:
        return f"wait   {self.seconds * 1000:.4g} ms"


Step = Frame | I2CTransfer | PinChange | BusChange | Wait
Plan = list[Step]


class SentPlan(list[Step]):
    """What a write returns: the list of its steps. `print` shows them, one on a line."""

    def __repr__(self) -> str:
        frames = sum(isinstance(step, Frame) for step in self)
        pin_changes = sum(isinstance(step, PinChange) for step in self)
        waits_ms = 1000 * sum(step.seconds for step in self if isinstance(step, Wait))
        parts = ["1 frame" if frames == 1 else f"{frames} frames"]
        if transfers := sum(isinstance(step, I2CTransfer) for step in self):
            parts = [f"{transfers} I2C transfers"]  # never one, since each write is read back
        if pin_changes:
            parts.append("1 pin change" if pin_changes == 1 else f"{pin_changes} pin changes")
        if waits_ms:
            parts.append(f"{waits_ms:.4g} ms of waiting")
        return f"<Plan: {', '.join(parts)}>"

    def __str__(self) -> str:
        return "\n".join(map(str, self))


def frames_of(select: int, length: int, words: Iterable[int]) -> list[Frame]:
    """A frame for each word. This is three times as fast as Frame's own constructor, which counts in a table."""
    return [tuple.__new__(Frame, (select, bits, length, False)) for bits in words]


def opposite(level: Level) -> Level:
    return "low" if level == "high" else "high"
