"""Dissipation and junction temperature, by each datasheet's own formula."""

from collections.abc import Mapping
from typing import NamedTuple

from ._base.errors import RefusedError
from ._base.keys import Keys, is_number
from ._board.board import Board
from .chips import AD8385, EL4543, EL5625, Chip

__all__ = ["Estimate", "estimate"]

_AD8385_STATIC_W = 1.84
_AD8385_THETA_JA = 20.0


class Estimate(NamedTuple):
    """`max_watts` is the dissipation that would bring the junction to `limit_c`."""

    watts: float
    theta_ja: float
    junction_c: float
    limit_c: float
    max_watts: float

    @property
    def ok(self) -> bool:
        return self.junction_c <= self.limit_c


def estimate(
    chip: Chip,
    *,
    ambient_c: float = 25.0,
    theta_ja: float | None = None,
    loads_ma: Mapping[str, float] | None = None,
    record: Board | None = None,
    watts: float | None = None,
    airflow_lfm: float | None = None,
    swing_volts: float | None = None,
    load_ohms: float | None = None,
) -> Estimate:
    """Estimate one chip. `theta_ja` is in °C/W; only the AD8385's datasheet states one in its text.

    `record` is an open board that gives the voltages (else the worst case) and the thermal switch.
    EL5625, EL5325A: `loads_ma` by pin, positive where the output sources.
    AD8385: `watts` (else the static 1.84 W) and `airflow_lfm`.
    EL4543: `swing_volts` and `load_ohms`, both differential.
    """
    given = {"ambient_c": ambient_c, "theta_ja": theta_ja, "loads_ma": loads_ma or None, "watts": watts}
    given |= {"airflow_lfm": airflow_lfm, "swing_volts": swing_volts, "load_ohms": load_ohms}
    keys = Keys(given)
    limit_c = 125.0
    if isinstance(chip, AD8385):
        _only(chip, keys, "watts", "airflow_lfm")
        power = keys.number("watts", _AD8385_STATIC_W, 0)
        theta = keys.number("theta_ja", _AD8385_THETA_JA, 10) - 0.9 * keys.number("airflow_lfm", 0, 0, 1000) ** (1 / 3)
        recorded = record.settings if record else {}
        switch = recorded.get(f"{chip.name}.thermal_switch") or chip.startup_settings["thermal_switch"]
        if switch == "off" and recorded.get(f"{chip.name}.test_mode") != "on":  # TSTM forces the switch on
            limit_c = 150.0
    else:
        if theta_ja is None:
            raise RefusedError(f"the {chip.part}'s datasheet states no θJA; give your package's with --theta-ja")
        theta = keys.number("theta_ja", None, 0.1)
        if isinstance(chip, EL4543):
            _only(chip, keys, "swing_volts", "load_ohms")
            if swing_volts is None or load_ohms is None:
                raise RefusedError("the EL4543's formula needs --swing-volts and --load-ohms, both differential")
            supply = chip.volts["vs"] - chip.volts["vs_minus"]
            power = 3 * supply * (0.0162 + keys.number("swing_volts", None, 0) / keys.number("load_ohms", None, 1))
        else:
            _only(chip, keys, "loads_ma")
            power = _buffer_watts(chip, loads_ma or {}, record)
    ambient = keys.number("ambient_c", None, -65, 150)
    return Estimate(power, theta, ambient + theta * power, limit_c, (limit_c - ambient) / theta)


def _only(chip: Chip, keys: Keys, *own: str) -> None:
    for key in keys:
        if key in keys and key not in ("ambient_c", "theta_ja", *own):
            raise RefusedError(f"{key} has no part in the {chip.part}'s formula, which takes {' and '.join(own)}")


def _buffer_watts(chip: Chip, loads_ma: Mapping[str, float], record: Board | None) -> float:
    if "vs" not in chip.volts:
        raise RefusedError(f"the formula needs the supply; add vs to [chips.{chip.name}]")
    vs, refl, refh = (chip.volts[name] for name in ("vs", "refl", "refh"))
    power = vs * (0.015 if isinstance(chip, EL5625) else 0.0125)  # the maximum quiescent current
    for pin, milliamps in loads_ma.items():
        rating = 100 if pin == "VCOM" else 15 if isinstance(chip, EL5625) else 30
        if pin not in chip.channels:
            raise RefusedError(f"the {chip.part} has no channel {pin}")
        if not is_number(milliamps) or abs(milliamps) > rating:
            raise RefusedError(f"{chip.name}.{pin}: {milliamps} mA is beyond its continuous rating of {rating} mA")
        output = chip.outputs[pin]
        out = refl if milliamps > 0 else refh
        if record and record[output.name].status == "written":
            code = record.table()[output.name]
            # VCOM's `scale` is the chip's own amplifier; any other channel's comes after the pin.
            out = output.volts(code) if pin == "VCOM" else refl + (refh - refl) * code / (output.top + 1)
            out = min(max(out, 0), vs)
        power += (vs - out if milliamps > 0 else out) * abs(milliamps) / 1000
    return power
