"""TI's TPS65185 and TPS65186: e-paper supplies, of which we set only VCOM. It is -10 mV times a 9-bit code.

        7          6        5      4   3    2 1    0
0x03  [ D7 ...................................... D0 ]
0x04  [ measure ][ store ][ float ][ average ][ x ][ D8 ]
"""

from collections.abc import Mapping
from typing import Unpack

from .._base.keys import Keys
from .._base.values import RegisterValue
from ._chip import Chip, ChipBus, I2CKeys
from ._driver import Template
from ._i2c import I2CDriver, Register

__all__ = ["TPS65185", "TPS65186"]

_LOW, _HIGH = 0x03, 0x04
_MEASURE_BIT, _STORE_BIT = 0x80, 0x40


class _EPaper(I2CDriver):
    ordering_suffix = r"R(GZ|SL)[RT]?"
    template = Template("epd", "# limits = { VCOM = [-3.0, -0.5] }  # around the VCOM on the panel's label\n")
    channels = channels_off_the_curve = ("VCOM",)
    code_bits = 9
    registers = (Register("VCOM", _LOW), Register("VCOM", _HIGH, mask=1, shift=8), Register("mode", _HIGH, mask=0x3E))
    identity = Register("revision", 0x10)

    def read_keys(self, keys: Keys) -> dict[str, float]:
        return {}

    def output_range(self, references: Mapping[str, float]) -> tuple[float, float]:
        return 0.0, -5.12

    def write(self, codes: Mapping[str, int], registers: Mapping[str, int]) -> list[bytes]:
        high_bit, low_byte = divmod(codes["VCOM"], 256)
        low, high = bytes([_LOW, low_byte]), bytes([_HIGH, registers.get("mode", 0) | high_bit])
        # The output follows each byte. In this order it passes nearer to 0 V, and never near -5 V (inferred).
        return [low, high] if high_bit else [high, low]

    def touches_memory(self, write: bytes) -> bool:
        return any(pointer == _HIGH and byte & _STORE_BIT for pointer, byte in enumerate(write[1:], write[0]))

    @classmethod
    def decode(cls, pointer: int, value: int | None) -> dict[str, RegisterValue]:
        if value is None or pointer not in (_LOW, _HIGH):
            return super().decode(pointer, value)
        if pointer == _LOW:
            return {"channel": "VCOM", "bits_7_to_0": value}
        actions = [name for bit, name in ((_MEASURE_BIT, "measure"), (_STORE_BIT, "store")) if value & bit]
        meaning: dict[str, RegisterValue] = {"channel": "VCOM", "bit_8": value & 1}
        return meaning | {"action": " and ".join(actions)} if actions else meaning


class _Tps65185(_EPaper):
    part = "TPS65185"
    addresses = (0x68, 0x48)  # the second is the earliest chips'
    ids = (0x45, 0x55, 0x65)


class _Tps65186(_EPaper):
    part = "TPS65186"
    addresses = (0x48,)
    ids = (0x66,)


class _EPaperChip(Chip):
    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[I2CKeys]) -> None:
        super().__init__(bus, name=name, **options)


class TPS65185(_EPaperChip, driver=_Tps65185):
    """TI's e-paper supply, whose one channel is a negative VCOM: `TPS65185(bus)`."""


class TPS65186(_EPaperChip, driver=_Tps65186):
    """TI's e-paper supply, whose one channel is a negative VCOM: `TPS65186(bus)`."""
