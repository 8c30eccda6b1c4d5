"""Maxim's MAX9669, MAX9672, MAX9673 and MAX9674: up to 16 gamma outputs and VCOM, 10 bits, with a memory."""

from collections.abc import Mapping
from typing import ClassVar, Required, Unpack

from .._base.errors import RefusedError
from .._base.keys import Keys
from .._base.plan import I2CTransfer, Plan, Wait
from ._chip import Chip, ChipBus, I2CKeys
from ._driver import Template
from ._ten_bit import RECALL_ALL, STORE, TenBitGamma, word_registers

__all__ = ["MAX9669", "MAX9672", "MAX9673", "MAX9674"]

_MIN_STORE_VOLTS = 15.0
_STORE_S = 0.55  # a tenth more than the datasheets' longest
_RECALL_S = 0.001  # inferred: at power-on it takes 250 us
_SUPPLIES = "avdd = 16.0  # analog supply; a store needs 15 to 20 V\ndvdd = 3.3  # digital supply\n"


def _gammas(count: int) -> list[str]:
    return [f"GMA{number}" for number in range(1, count + 1)]


class _Maxim(TenBitGamma):
    ordering_suffix = r" ?ETI(/V)?\+?T?"
    template = Template("gamma", _SUPPLIES + "ref = 15.0  # outputs run from 0 V to one step below ref\n")
    voltage_keys: ClassVar[tuple[str, ...]] = ("avdd", "dvdd", "ref")
    references: ClassVar[tuple[str, ...]] = ("ref",)
    registers = word_registers(["VCOMMIN", "VCOMMAX"], 0x18)
    ids = (0xFFFF,)  # as every pointer above 0x1E reads
    store_cycles = 300
    acknowledges_a_store = True

    def read_keys(self, keys: Keys) -> dict[str, float]:
        volts = {"avdd": keys.number("avdd", low=9, high=20), "dvdd": keys.number("dvdd", 3.3, low=2.7, high=3.6)}
        if "ref" in self.voltage_keys:
            volts["ref"] = keys.number("ref", low=1, high=volts["avdd"])  # the range is inferred
        return volts

    def check_logic(self, logic_volts: float) -> None:
        self.require_logic(logic_volts, 0.7 * self.volts["dvdd"], 5.5)  # the absolute maximum is 6 V

    def clamps(self, registers: Mapping[str, int]) -> Mapping[str, tuple[int, int]]:
        return {"VCOM": (registers["VCOMMIN"], registers["VCOMMAX"])} if "VCOMMIN" in registers else {}

    def store_steps(self, codes: Mapping[str, int]) -> Plan:
        if self.volts["avdd"] < _MIN_STORE_VOLTS:
            raise RefusedError(
                f"the {self.part} stores only with AVDD at 15 to 20 V, and {self.name} has {self.volts['avdd']:g} V",
                fix="raise the supply, if the rest of the board can take it, and then avdd in the board file",
            )
        word = self._last_word(codes, STORE)
        return [
            I2CTransfer(self.address, word, barrier=True, store=True, may_nack=not self.acknowledges_a_store),
            Wait(_STORE_S),
            I2CTransfer(self.address, bytes([RECALL_ALL]), barrier=True, store=True),
            Wait(_RECALL_S),
        ]


class _Max9669(_Maxim, gammas=_gammas(16)):
    part = "MAX9669"
    template = Template("gamma", _SUPPLIES)
    voltage_keys = ("avdd", "dvdd")
    references = ("avdd",)
    store_cycles = 100
    acknowledges_a_store = False


class _Max9672(_Maxim, gammas=_gammas(12)):
    part = "MAX9672"


class _Max9673(_Maxim, gammas=_gammas(14)):
    part = "MAX9673"


class _Max9674(_Maxim, gammas=_gammas(16)):
    part = "MAX9674"


class _Keys(I2CKeys, total=False):
    avdd: Required[float]
    dvdd: float


class _KeysWithRef(_Keys):
    ref: float


class MAX9669(Chip, driver=_Max9669):
    """Maxim's gamma buffer with GMA1 to GMA16 and VCOM, whose full scale is AVDD: `MAX9669(bus, avdd=16.0)`."""

    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_Keys]) -> None:
        super().__init__(bus, name=name, **options)


class _ChipWithRef(Chip):
    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_KeysWithRef]) -> None:
        super().__init__(bus, name=name, **options)


class MAX9672(_ChipWithRef, driver=_Max9672):
    """Maxim's gamma buffer with GMA1 to GMA12 and VCOM: `MAX9672(bus, avdd=16.0, ref=15.0)`."""


class MAX9673(_ChipWithRef, driver=_Max9673):
    """Maxim's gamma buffer with GMA1 to GMA14 and VCOM: `MAX9673(bus, avdd=16.0, ref=15.0)`."""


class MAX9674(_ChipWithRef, driver=_Max9674):
    """Maxim's gamma buffer with GMA1 to GMA16 and VCOM: `MAX9674(bus, avdd=16.0, ref=15.0)`."""
