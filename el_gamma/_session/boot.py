"""Telling one boot of the host from the next."""

import time
from pathlib import Path

from .._base import system

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_CLOCK_DRIFT_S = 20


def this_boot() -> str | float:
    """The system's id for this boot; or where it gives none, the moment of boot."""
    try:
        return BOOT_ID.read_bytes().decode().strip()
    except OSError:
        return time.time() - system.uptime_s()


def is_same_boot(then: object, now: str | float) -> bool:
    if isinstance(then, float) and isinstance(now, float):
        return abs(then - now) < _CLOCK_DRIFT_S
    return then == now
