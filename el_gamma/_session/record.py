"""The record on disk: one JSON file for each adapter. docs/record.md describes the format."""

import json
import os
import re
import sys
import time
from pathlib import Path
from typing import Any

from .._base.errors import HardwareError, RefusedError, log
from .._base.files import replace_file
from .._base.plan import Level

FORMAT = 1
SYSTEM_DIR = Path("/var/lib/el-gamma")
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
SECTIONS = ("written", "unconfirmed", "before_power_down")


def state_dir() -> Path:
    """The folder that holds the records."""
    if chosen := os.environ.get("GAMMACTL_STATE_DIR"):
        return Path(chosen).absolute()
    if SYSTEM_DIR.is_dir():
        return SYSTEM_DIR
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return (Path(base) if base else Path.home() / ".local" / "state") / "el-gamma"


def record_path(identity: str) -> Path:
    return state_dir() / (re.sub(r"[^A-Za-z0-9.-]", lambda odd: f"_{ord(odd[0]):x}", identity) + ".json")


def folder_error(error: OSError) -> HardwareError:
    folder = state_dir()
    fix = "run `sudo usermod -aG el-gamma $USER` and log in again"
    if folder != SYSTEM_DIR or not isinstance(error, PermissionError):
        fix = "make it writable, or set GAMMACTL_STATE_DIR"
    return HardwareError(f"cannot keep the record in {folder}: {error.strerror}; {fix}")


def _boot() -> str | float:
    try:
        return _BOOT_ID.read_text().strip()
    except OSError:
        return time.time() - time.monotonic()  # the moment of boot, where the system gives no id


def _same_boot(then: object, now: str | float) -> bool:
    return abs(then - now) < 20 if isinstance(then, float) and isinstance(now, float) else then == now


class Record:
    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.urls: list[str] = []
        self.connection = ""
        self.pins: dict[str, Level] = {}
        self.selects: dict[str, Any] = {}
        self.stale = False  # the file claims more than this object does
        self._boot = _boot()
        try:
            if path is not None:
                self._load(json.loads(path.read_bytes()))
        except FileNotFoundError:
            pass
        except OSError as error:
            raise folder_error(error) from error
        except RefusedError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            log.warning("the record %s is damaged, so every channel counts as unknown; apply a whole table", path)

    def _load(self, data: Any) -> None:
        if data["format"] > FORMAT:
            raise RefusedError(
                f"the record {self.path} has format {data['format']}, from a newer release; upgrade el-gamma"
            )
        sound = data["format"] == FORMAT and all(
            level in ("low", "high", "released") for level in data["pins"].values()
        )
        for entry in data["selects"].values():
            sound &= entry["power"] in ("up", "down", "unknown") and isinstance(entry["chips"], list)
            for chip in entry["chips"]:
                sound &= isinstance(chip["part"], str) and all(isinstance(chip[key], dict) for key in SECTIONS)
        urls, connection, boot = list(data["urls"]), data["connection"], data["boot"]
        if not sound:
            raise ValueError
        self.urls, self.connection, self.pins, self.selects = urls, connection, data["pins"], data["selects"]
        if not _same_boot(boot, self._boot):
            self.lose_contact()

    def claims_anything(self) -> bool:
        chips = (chip for entry in self.selects.values() for chip in entry["chips"])
        return any(chip["written"] for chip in chips) or any(level != "released" for level in self.pins.values())

    def doubt_values(self) -> None:
        for entry in self.selects.values():
            for chip in entry["chips"]:
                chip["unconfirmed"] |= chip["written"]
                chip["written"] = {}

    def lose_contact(self) -> None:
        """After a reboot or an unplug: the pins are lost, and perhaps the board with them."""
        self.doubt_values()
        self.pins, self.stale = {}, True
        for entry in self.selects.values():
            if entry["power"] == "up":
                entry["power"] = "unknown"

    def save(self) -> None:
        # No fsync: only a crash of the host could undo this write, and after a reboot nothing counts as written.
        assert self.path is not None
        data: dict[str, Any] = {"format": FORMAT, "boot": self._boot, "connection": self.connection, "urls": self.urls}
        data |= {"pins": self.pins, "selects": self.selects}
        try:
            replace_file(self.path, json.dumps(data).encode(), 0o664)
        except OSError as error:
            raise folder_error(error) from error
        self.stale = False


def last_reached_by(url: str) -> Path | None:
    """The newest record that this URL led to, for when the adapter is not there to ask."""
    found = []
    for path in state_dir().glob("*.json"):
        try:
            if url in json.loads(path.read_bytes())["urls"]:
                found.append((path.stat().st_mtime, path))
        except (OSError, ValueError, TypeError, KeyError):
            continue
    return max(found)[1] if found else None
