"""Meters and pattern generators. Start with `open_meter`; ca410:// and visa:// need the `instruments` extra."""

from ._meter import Meter, meter_command, open_meter, pattern_command

__all__ = ["Meter", "meter_command", "open_meter", "pattern_command"]
