"""Dissipation and junction temperature, by each datasheet's own formula."""

from collections.abc import Mapping
from typing import NamedTuple

from ._base.errors import log
from ._base.keys import Keys
from ._board.board import Board
from .chips import Chip
from .chips._chip import spec_of
from .chips._driver import Conditions

__all__ = ["Estimate", "estimate"]


class Estimate(NamedTuple):
    """A chip's dissipation and its junction's temperature.

    `max_watts` is the dissipation that would bring the junction to `limit_c`. Above the rated ambient it is 0.
    """

    watts: float
    theta_ja: float
    junction_c: float
    limit_c: float
    max_watts: float

    @property
    def ok(self) -> bool:
        """Whether the junction stays within its limit, in an ambient that the chip is rated for."""
        return self.junction_c <= self.limit_c and self.max_watts > 0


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
    AD8385: `watts` (else the static power, from its supplies) and `airflow_lfm`.
    EL4543: `swing_volts` and `load_ohms`, both differential.
    """
    given = Keys(
        {
            "ambient_c": ambient_c,
            "theta_ja": theta_ja,
            "loads_ma": loads_ma or None,
            "watts": watts,
            "airflow_lfm": airflow_lfm,
            "swing_volts": swing_volts,
            "load_ohms": load_ohms,
        }
    )
    heat = spec_of(chip).driver.heat(_conditions(chip, given, record))
    ambient = given.number("ambient_c", low=-65, high=150)
    junction_c = ambient + heat.theta_ja * heat.watts
    max_watts = (heat.junction_limit_c - ambient) / heat.theta_ja
    if ambient > heat.rated_ambient_c:
        log.warning(
            "an ambient of %g °C is above the %g °C that this %s is rated for", ambient, heat.rated_ambient_c, chip.part
        )
        max_watts = 0.0
    return Estimate(heat.watts, heat.theta_ja, junction_c, heat.junction_limit_c, max_watts)


def _conditions(chip: Chip, given: Keys, record: Board | None) -> Conditions:
    settings = dict(chip.startup_settings)
    written_codes = {}
    if record is not None:
        for name in settings:
            recorded = record.settings.get(f"{chip.name}.{name}")
            if recorded is not None:
                settings[name] = recorded
        for name, code in record.table().items():
            channel = record[name]
            if channel.output.chip == chip.name and channel.status == "written":
                written_codes[channel.output.pin] = int(code)
    return Conditions(given, settings, chip.outputs, written_codes)
