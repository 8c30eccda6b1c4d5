"""Meters and pattern generators."""

from ._command import meter_command, pattern_command

__all__ = ["meter_command", "pattern_command"]
