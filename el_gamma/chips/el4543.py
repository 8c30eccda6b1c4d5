"""Intersil EL4543 (FN7325): a triple twisted-pair driver that encodes sync on the common mode. No serial port."""

import logging
from types import MappingProxyType

from .._base.errors import RefusedError
from .._base.keys import Keys, is_number
from ._chip import ON_OFF, Chip, Setting, choice

__all__ = ["EL4543", "SYNC_VOLTS", "decode_sync"]

# Common-mode volts of outputs A, B and C on a 5 V supply, by (HSYNC, VSYNC).
SYNC_VOLTS = {
    ("low", "high"): (3.0, 2.0, 2.5),
    ("low", "low"): (2.5, 3.0, 2.0),
    ("high", "low"): (2.0, 3.0, 2.5),
    ("high", "high"): (2.5, 2.0, 3.0),
}
_LEAST_GAP_VOLTS = 0.1  # our choice: a fifth of the nominal gap


def decode_sync(a: float, b: float, c: float) -> tuple[str, str]:
    """(HSYNC, VSYNC) from three measured common-mode voltages. Only their order counts: levels follow the supply."""
    if not all(map(is_number, (a, b, c))):
        raise RefusedError("the three common-mode voltages must be numbers")
    low, middle, high = sorted((a, b, c))
    if min(middle - low, high - middle) < _LEAST_GAP_VOLTS:
        raise RefusedError(f"{a:g}, {b:g} and {c:g} V are not three distinct levels; is the chip enabled?")
    nominal = tuple({low: 2.0, middle: 2.5, high: 3.0}[volts] for volts in (a, b, c))
    for state, levels in SYNC_VOLTS.items():
        if levels == nominal:
            return state
    raise RefusedError(f"no sync state has the order of {a:g}, {b:g} and {c:g} V; are two pairs swapped?")


def _sync(role: str) -> Setting:
    return Setting("low", choice("high", "low"), role, {"high": "high", "low": "low"})


class EL4543(Chip):
    """`EL4543(bus, vs=5.0, pins={"en": "AC4"})`. Pins: `en`, `hsync`, `vsync`."""

    part = "EL4543"

    _KEYS = ("vs", "vs_minus")
    _SETTINGS = MappingProxyType(
        {
            "enabled": Setting("on", ON_OFF, "en", {"on": "low", "off": "high"}),
            "hsync": _sync("hsync"),
            "vsync": _sync("vsync"),
        }
    )

    def _read_volts(self, keys: Keys) -> dict[str, float]:
        minus = keys.number("vs_minus", 0.0, -12, 0)
        if minus and self.pins:
            raise keys.error("vs_minus", "the logic inputs refer to VS-, so the host's pins cannot drive them")
        return {"vs": keys.number("vs", None, 5 + minus, 12 + minus), "vs_minus": minus}

    def _check_logic(self, logic_volts: float) -> None:
        if not self.pins:
            return
        self._demand_logic(logic_volts, 2.0, self.volts["vs"] + 0.5)  # the ceiling is inferred
        if self.volts["vs"] > 5:
            logging.getLogger("el_gamma").warning(
                "%s: the logic threshold rises with the supply and is stated only for 5 V; check that %g V switches it",
                self.name,
                logic_volts,
            )
