"""Telling one boot of the host from the next."""

import sys
import time
from pathlib import Path

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_CLOCK_DRIFT_S = 20


def this_boot() -> str | float:
    """The system's id for this boot; or where it gives none, the moment of boot."""
    try:
        return BOOT_ID.read_text().strip()
    except OSError:
        return time.time() - _seconds_since_boot()


def _seconds_since_boot() -> float:
    if sys.platform == "darwin":
        # A Mac's time.monotonic() stops in sleep. Its CLOCK_MONOTONIC is documented to run on.
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()


def is_same_boot(then: object, now: str | float) -> bool:
    if isinstance(then, float) and isinstance(now, float):
        return abs(then - now) < _CLOCK_DRIFT_S
    return then == now
