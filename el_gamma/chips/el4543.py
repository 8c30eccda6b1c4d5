"""Intersil EL4543 (FN7325): a triple twisted-pair driver that encodes sync on the common mode. No serial port."""

from typing import Required, Unpack

from .._base.errors import RefusedError, by_interface, log
from .._base.keys import Keys
from .._base.values import is_number
from ._chip import Chip, ChipBus, PinKeys
from ._driver import ON_OFF, Choice, Conditions, ControlPin, Driver, Heat, Setting, Template

__all__ = ["EL4543", "SYNC_VOLTS", "decode_sync"]

# Common-mode volts of outputs A, B and C on a 5 V supply, by (HSYNC, VSYNC).
SYNC_VOLTS = {
    ("low", "high"): (3.0, 2.0, 2.5),
    ("low", "low"): (2.5, 3.0, 2.0),
    ("high", "low"): (2.0, 3.0, 2.5),
    ("high", "high"): (2.5, 2.0, 3.0),
}
_MIN_GAP_VOLTS = 0.1  # our choice: a fifth of the nominal gap
_MAX_SUPPLY_AMPS = 0.0162  # for each of the three channels


def decode_sync(a: float, b: float, c: float) -> tuple[str, str]:
    """(HSYNC, VSYNC) from three measured common-mode voltages. Only their order counts: levels follow the supply."""
    if not all(map(is_number, (a, b, c))):
        raise RefusedError("the three common-mode voltages must be numbers")
    low, middle, high = sorted((a, b, c))
    if min(middle - low, high - middle) < _MIN_GAP_VOLTS:
        raise RefusedError(f"{a:g}, {b:g} and {c:g} V are not three distinct levels", fix="is the chip enabled?")
    nominal = tuple({low: 2.0, middle: 2.5, high: 3.0}[volts] for volts in (a, b, c))
    for state, levels in SYNC_VOLTS.items():
        if levels == nominal:
            return state
    raise RefusedError(f"no sync state has the order of {a:g}, {b:g} and {c:g} V", fix="are two pairs swapped?")


def _sync_input(pin: str) -> Setting:
    return Setting("low", Choice("high", "low", two_way=True), pin, levels={"high": "high", "low": "low"})


class _Driver(Driver):
    part = "EL4543"
    template = Template("link", 'vs = 5.0\n# pins = { en = "GPIO25", hsync = "GPIO5", vsync = "GPIO6" }\n')
    ordering_suffix = r"I[A-Z]{1,3}(-T\d+A?)?"
    voltage_keys = ("vs", "vs_minus")
    control_pins = {"en": ControlPin(), "hsync": ControlPin(), "vsync": ControlPin()}
    settings = {
        "enabled": Setting("on", ON_OFF, pin="en", levels={"on": "low", "off": "high"}),
        "hsync": _sync_input("hsync"),
        "vsync": _sync_input("vsync"),
    }

    def read_keys(self, keys: Keys) -> dict[str, float]:
        minus = keys.number("vs_minus", 0.0, low=-12, high=0)
        if minus and self.pins:
            raise keys.error("vs_minus", "the logic inputs refer to VS-, so the host's pins cannot drive them")
        return {"vs": keys.number("vs", low=5 + minus, high=12 + minus), "vs_minus": minus}

    def check_logic(self, logic_volts: float) -> None:
        if not self.pins:
            return
        self.require_logic(logic_volts, 2.0, self.volts["vs"] + 0.5)  # the ceiling is inferred
        if self.volts["vs"] > 5:
            log.warning(
                "%s: the logic threshold rises with the supply and is stated only for 5 V; check that %g V switches it",
                self.name,
                logic_volts,
            )

    def heat(self, conditions: Conditions) -> Heat:
        given = conditions.given
        theta_ja = self.given_theta_ja(given)
        self.require_only(given, "swing_volts", "load_ohms")
        if "swing_volts" not in given or "load_ohms" not in given:
            needed = by_interface(script="swing_volts and load_ohms", prompt="--swing-volts and --load-ohms")
            raise RefusedError(f"the EL4543's formula needs {needed}, both differential")
        supply_volts = self.volts["vs"] - self.volts["vs_minus"]
        load_amps = given.number("swing_volts", low=0) / given.number("load_ohms", low=1)
        return Heat(
            3 * supply_volts * (_MAX_SUPPLY_AMPS + load_amps), theta_ja, junction_limit_c=125.0, rated_ambient_c=85.0
        )


class _Keys(PinKeys, total=False):
    vs: Required[float]
    vs_minus: float
    enabled: str | bool
    hsync: str | bool
    vsync: str | bool


class EL4543(Chip, driver=_Driver):
    """Intersil's twisted-pair video driver: `EL4543(bus, vs=5.0, pins={"en": "AD5"})`.

    It has no channels. Its settings `enabled`, `hsync` and `vsync` need the control pins `en`, `hsync` and `vsync`.
    """

    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_Keys]) -> None:
        super().__init__(bus, name=name, **options)
