"""TI's BUF gamma parts: up to 18 gamma outputs, and one or two for VCOM, 10 bits.

None gets a store: its timing is not established, and some of these memories can be written only once.
docs/reference/chips.md says which facts are inferred from a sibling.
"""

from typing import ClassVar, Required, Unpack

from .._base.keys import Keys
from ._chip import Chip, ChipBus, I2CKeys
from ._driver import Template
from ._ten_bit import TenBitGamma

__all__ = ["BUF08821", "BUF08832", "BUF16820", "BUF16821", "BUF20800", "BUF20820"]

_TWO_VCOMS = ("VCOM1", "VCOM2")
_SUPPLIES = "vs = 15.0  # analog supply\nvsd = 3.3  # digital supply\n"


def _gammas(count: int) -> list[str]:
    return [f"OUT{number}" for number in range(1, count + 1)]


class _Buf(TenBitGamma):
    ordering_suffix = r"[AB]?[AIT][A-Z]{3,5}(Q1|G4)?|-Q1"
    vs_range: ClassVar[tuple[float, float]]

    def read_keys(self, keys: Keys) -> dict[str, float]:
        return {"vs": keys.number("vs", None, *self.vs_range), "vsd": keys.number("vsd", 3.3, low=2, high=5.5)}

    def check_logic(self, logic_volts: float) -> None:
        self.require_logic(logic_volts, 0.7 * self.volts["vsd"], self.volts["vsd"] + 0.5)  # inferred


class _TwoBanks(_Buf):
    """VS is the full scale."""

    template = Template("gamma", _SUPPLIES)
    voltage_keys = ("vs", "vsd")
    references = ("vs",)
    vs_range = (9, 20)


class _WithReferences(_Buf):
    template = Template(
        "gamma", _SUPPLIES + "refh = 14.2  # outputs run from refl to one step below refh\nrefl = 0.6\n"
    )
    voltage_keys = ("vs", "vsd", "refh", "refl")
    references = ("refl", "refh")
    ids = (None,)  # inferred
    vs_range: ClassVar[tuple[float, float]] = (7, 18)

    def read_keys(self, keys: Keys) -> dict[str, float]:
        volts = super().read_keys(keys)
        refh, refl = (keys.number(key, low=0, high=volts["vs"]) for key in ("refh", "refl"))
        if refl >= refh:
            raise keys.error("refl", f"{refl:g} V must be below refh, {refh:g} V")
        return volts | {"refh": refh, "refl": refl}


class _Buf16821(_TwoBanks, gammas=_gammas(16), vcoms=_TWO_VCOMS):
    part = "BUF16821"
    ids = (0x5927,)


class _Buf08832(_TwoBanks, gammas=_gammas(8)):
    part = "BUF08832"
    ids = (0x2280,)


class _Buf08821(_TwoBanks, gammas=_gammas(8)):
    part = "BUF08821"

    def accepts(self, identity: int | None) -> bool:
        # Its own ID is not known, so we can only rule out those of other parts, and a bus that is stuck.
        return identity not in (None, 0x0000, 0xFFFF, *_Buf16821.ids, *_Buf08832.ids)


class _Buf20800(_WithReferences, gammas=_gammas(18), vcoms=_TWO_VCOMS):
    part = "BUF20800"

    def safe_volts(self, channel: str) -> tuple[float, float] | None:
        # Beyond its span, an output has been seen to jump to the rail.
        if channel in self.channels_off_the_curve:
            return None
        vs = self.volts["vs"]
        return (0.6, vs - 0.2) if self.channels.index(channel) < 9 else (0.2, vs - 0.8)


class _Buf20820(_WithReferences, gammas=_gammas(18), vcoms=_TWO_VCOMS):
    part = "BUF20820"
    reads_outputs = True


class _Buf16820(_WithReferences, gammas=_gammas(14), vcoms=_TWO_VCOMS):
    part = "BUF16820"
    reads_outputs = True
    vs_range = (8.5, 18)


class _Keys(I2CKeys, total=False):
    vs: Required[float]
    vsd: float


class _KeysWithReferences(_Keys):
    refh: float
    refl: float


class _TwoBankChip(Chip):
    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_Keys]) -> None:
        super().__init__(bus, name=name, **options)


class _ChipWithReferences(Chip):
    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_KeysWithReferences]) -> None:
        super().__init__(bus, name=name, **options)


class BUF16821(_TwoBankChip, driver=_Buf16821):
    """TI's gamma buffer with OUT1 to OUT16, VCOM1 and VCOM2: `BUF16821(bus, vs=15.0)`."""


class BUF08821(_TwoBankChip, driver=_Buf08821):
    """TI's gamma buffer with OUT1 to OUT8 and VCOM: `BUF08821(bus, vs=15.0)`."""


class BUF08832(_TwoBankChip, driver=_Buf08832):
    """TI's gamma buffer with OUT1 to OUT8 and VCOM: `BUF08832(bus, vs=15.0)`."""


class BUF20800(_ChipWithReferences, driver=_Buf20800):
    """TI's gamma buffer with OUT1 to OUT18, VCOM1 and VCOM2: `BUF20800(bus, vs=15.0, refh=14.2, refl=0.6)`."""


class BUF20820(_ChipWithReferences, driver=_Buf20820):
    """TI's gamma buffer with OUT1 to OUT18, VCOM1 and VCOM2: `BUF20820(bus, vs=15.0, refh=14.2, refl=0.6)`."""


class BUF16820(_ChipWithReferences, driver=_Buf16820):
    """TI's gamma buffer with OUT1 to OUT14, VCOM1 and VCOM2: `BUF16820(bus, vs=15.0, refh=14.2, refl=0.6)`."""
