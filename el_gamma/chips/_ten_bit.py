"""The protocol that Maxim's and TI's 10-bit gamma parts share. A write is a pointer, then a word for each register.

 7  6  5       0      15 14 13   10 9         0
[ M  ][ pointer ]    [  W  ][  x   ][ D9 ... D0 ]

M = 00  write or read          W = 00  preload
    01  recall one channel         10  preload, then move all outputs together
    10  recall all of them         01  the same, and write non-volatile memory
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from .._base.values import RegisterValue
from ._i2c import I2CDriver, Register

LATCH, STORE = 0x8000, 0x4000
RECALL_ALL = 0x80
_CODE_MASK = 0x3FF
_VCOM_POINTER = 0x12
_MAX_WORDS = 15  # some USB bridges read 31 bytes at most, and Arduino's Wire drops what is beyond 32
_ACTIONS = ("preload", "store", "latch", "undefined")
_RECALLS = {1: "one channel", 2: "all channels"}


def word_registers(names: Iterable[str], first_pointer: int) -> list[Register]:
    return [Register(name, pointer, size=2, mask=_CODE_MASK) for pointer, name in enumerate(names, first_pointer)]


class TenBitGamma(I2CDriver):
    """A part gives its channels in its class line: `gammas` from pointer 0, and `vcoms` from 0x12."""

    addresses = (0x74, 0x75)
    identity = Register("ID", 0x3D, size=2, mask=0xFFFF)
    double_buffered = True
    code_bits = 10

    def __init_subclass__(cls, gammas: Sequence[str] = (), vcoms: Sequence[str] = ("VCOM",)) -> None:
        if gammas:
            cls.channels = (*gammas, *vcoms)
            cls.channels_off_the_curve = tuple(vcoms)
            others = getattr(cls, "registers", ())
            cls.registers = [*word_registers(gammas, 0), *word_registers(vcoms, _VCOM_POINTER), *others]

    def preload(self, codes: Mapping[str, int]) -> list[bytes]:
        if len(codes) == 1:
            return []  # the latching word brings it
        runs = _runs(register for register in self.registers if register.name in codes)
        return [bytes([run[0].pointer]) + b"".join([codes[one.name].to_bytes(2) for one in run]) for run in runs]

    def write(self, codes: Mapping[str, int], registers: Mapping[str, int]) -> list[bytes]:
        return [self._last_word(codes, LATCH)]

    def _last_word(self, codes: Mapping[str, int], action: int) -> bytes:
        last = next(register for register in reversed(self.registers) if register.name in codes)
        return bytes([last.pointer]) + (action | codes[last.name]).to_bytes(2)

    def touches_memory(self, write: bytes) -> bool:
        return write[0] >= 0x40 or any(high_byte & STORE >> 8 for high_byte in write[1::2])

    @cached_property
    def bursts(self) -> Sequence[Sequence[Register]]:
        return _runs(self.registers)

    @classmethod
    def decode(cls, pointer: int, value: int | None) -> dict[str, RegisterValue]:
        recall = _RECALLS.get(pointer >> 6)
        if recall:
            return {"recall": recall} | ({} if pointer & RECALL_ALL else super().decode(pointer & 0x3F, None))
        meaning = super().decode(pointer, value)
        return meaning if value is None else meaning | {"action": _ACTIONS[value >> 14]}


def _runs(registers: Iterable[Register]) -> list[list[Register]]:
    """Neighbouring registers, but each VCOM alone.

    The parts differ in how a burst reaches VCOM. And if noise made the pointer of a burst from VCOM1 one higher, its
    second word would go to 0x14, where some TI parts have their write-disable bit.
    """
    runs: list[list[Register]] = []
    for register in registers:
        is_next = bool(runs) and runs[-1][-1].pointer + 1 == register.pointer
        if is_next and len(runs[-1]) < _MAX_WORDS and register.pointer not in (_VCOM_POINTER, _VCOM_POINTER + 1):
            runs[-1].append(register)
        else:
            runs.append([register])
    return runs
