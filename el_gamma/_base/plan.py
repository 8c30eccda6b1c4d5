"""A plan is plain data: a dry run prints it, a trace draws it, a backend sends it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

Level = Literal["low", "high", "released"]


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


@dataclass(frozen=True, slots=True)
class I2CTransfer:
    """START, the 7-bit `address` and the bytes of `write`; then, with `read`, that many bytes read back; then STOP."""

    address: int
    write: bytes
    read: int = 0

    def __str__(self) -> str:
        line = f"i2c    0x{self.address:02X}  write {self.write.hex(' ').upper()}"
        return f"{line}  read {self.read}" if self.read else line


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
