"""From a panel's measurements to its voltages. Needs the `design` extra; the drivers never import it."""

from .._base.errors import require

require("scipy", "design")

from ..instruments import meter_command, pattern_command
from ._design import Design, plot_design
from ._from_ramp import from_ramp
from ._from_vt import from_vt
from ._lut import Lut
from ._measurements.reading import Measurement, read_measurement
from ._targets import gsdf, lightness
from ._tune import Pass, Tuning, tune
from ._vcom import Flicker, find_vcom

__all__ = [
    "Design",
    "Flicker",
    "Lut",
    "Measurement",
    "Pass",
    "Tuning",
    "find_vcom",
    "from_ramp",
    "from_vt",
    "gsdf",
    "lightness",
    "meter_command",
    "pattern_command",
    "plot_design",
    "read_measurement",
    "tune",
]
