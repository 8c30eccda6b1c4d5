"""Meters and pattern generators. Start with `open_meter`; ca410:// and visa:// need the `instruments` extra."""

from ._command import meter_command, pattern_command
from ._meter import Meter, open_meter

__all__ = ["Meter", "meter_command", "open_meter", "pattern_command"]
