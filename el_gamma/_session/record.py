"""The record on disk: one JSON file for each adapter. docs/reference/record-format.md describes it.

It knows no board file. Its chips are in groups: those on one select, or one chip that has only control pins.
"""

import json
import os
import time
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._base import system
from .._base.errors import RefusedError, log
from .._base.files import replace_file
from .._base.plan import Level
from .boot import is_same_boot, this_boot
from .folder import folder_error, folders_to_read, state_dir
from .history import SIGNS_OF_DAMAGE, History, check, check_entries, stored_entry

FORMAT = 3
SECTIONS = ("written", "unconfirmed", "intent")
_SUFFIXES = (".json", ".outdated")  # the second is a record that could not be brought up to date

Marks = Mapping[str, str]  # the mark of each pin's last move
Parts = Mapping[str, list[str]]  # each group's parts, host side first


class Record:
    """One adapter's file. A record with no `stem` is empty, and is never saved."""

    def __init__(self, stem: str | None, folder: Path | None = None) -> None:
        self.stem = stem
        self.folder = folder or state_dir()
        self.urls: list[str] = []
        self.connection = ""
        self.pins: dict[str, Level] = {}
        self.pin_marks: dict[str, str] = {}  # a new mark for each move, by which other board files notice it
        self.selects: dict[str, Any] = {}
        self.power_down_plans: list[Any] = []  # as stored; power_down_plan.py reads them
        self.history = History([], self.folder / f"{stem}.history" if stem else None)
        self.rebooted = False
        self.needs_saving = False  # the file claims more than this object does, or is in an older format
        self._boot = this_boot()
        self.path = _existing_file(stem, self.folder) if stem else None
        if self.path is not None:
            self._read(self.path)

    def _read(self, path: Path) -> None:
        try:
            data = _load(path)
        except FileNotFoundError:
            return
        except OSError as error:
            raise folder_error(error, self.folder) from error
        except RefusedError:
            raise
        except SIGNS_OF_DAMAGE:
            log.warning("the record %s is damaged, so every channel counts as unknown; apply a whole table", path)
            return
        self.urls = data["urls"]
        self.connection = data["connection"]
        self.pins = data["pins"]
        self.pin_marks = data["pin_marks"]
        self.selects = data["selects"]
        self.power_down_plans = data["power_down_plans"]
        self.history.recent = data["history"]
        self.rebooted = not is_same_boot(data["boot"], self._boot)
        if path.suffix == ".outdated" or path.parent != self.folder:
            self.invalidate_after_pin_loss()
        elif self.rebooted:
            self.invalidate_after_absence()

    def claims_anything(self) -> bool:
        chips = (chip for group in self.selects.values() for chip in group["chips"])
        return any(chip["written"] for chip in chips) or any(level != "released" for level in self.pins.values())

    def group(self, select: str, parts: list[str]) -> Any:
        """What it has for a select, or None if that is not about these parts."""
        group = self.selects.get(select)
        return group if group and [chip["part"] for chip in group["chips"]] == parts else None

    # What can happen to the chips of any board file

    def invalidate_values(self, selects: Collection[str] | None = None) -> None:
        for select, group in self.selects.items():
            for chip in group["chips"] if selects is None or select in selects else ():
                chip["unconfirmed"] |= chip["written"]
                chip["written"] = {}
        self.needs_saving = True

    def invalidate_after_absence(self) -> None:
        """The host was away. A board is still up if its supplies' pins are found to be as they were."""
        self.invalidate_values()
        for group in self.selects.values():
            if group["power"] == "up" and not group["supply_marks"]:
                group["power"] = "unknown"

    def invalidate_after_pin_loss(self, selects: Collection[str] | None = None) -> None:
        """The pins have changed, so the board may have lost its power."""
        self.invalidate_values(selects)
        for select, group in self.selects.items():
            if group["power"] == "up" and (selects is None or select in selects):
                group["power"] = "unknown"

    def mark_as_moved(self, pins: Iterable[str]) -> None:
        for pin in pins:
            self.pin_marks[pin] = os.urandom(4).hex()

    def note_power_down(self, parts: Parts, supply_pins: Collection[str], marks: Marks, command: str) -> None:
        """These chips now hold nothing that is known. Their intent stays, and the history gets an entry."""
        snapshot = {}
        for select, its_parts in parts.items():
            group = self.selects[select] = self.group(select, its_parts) or _empty_group(its_parts)
            group["power"] = "down"
            group["supply_marks"] = marks_to_store(supply_pins, group["supply_marks"], marks)
            for chip in group["chips"]:
                chip.update(written={}, unconfirmed={})
            snapshot[select] = [_chip_in_a_mark(chip) for chip in group["chips"]]
        with suppress(OSError):  # from an archive that cannot be read
            number = self.history.next_number()
            self.history.recent.append(stored_entry(number, time.time(), command, "power down", snapshot))

    # The file

    def save(self, durable: bool) -> None:
        """A `durable` record also survives a power cut. Without that, a cut may bring back the one before."""
        if self.stem is None:
            return
        self.history.archive_older_entries()
        data = {
            "format": FORMAT,
            "boot": self._boot,
            "connection": self.connection,
            "urls": self.urls,
            "pins": self.pins,
            "pin_marks": self.pin_marks,
            "selects": self.selects,
            "power_down_plans": self.power_down_plans,
            "history": self.history.recent,
        }
        path = self.folder / f"{self.stem}.json"
        try:
            replace_file(path, json.dumps(data).encode(), 0o664, durable)
        except OSError as error:
            raise folder_error(error, self.folder) from error
        if self.path != path:
            with suppress(OSError):
                path.with_suffix(".outdated").unlink()
        self.path = path
        self.needs_saving = False

    def mark_as_outdated(self) -> None:
        """For when it cannot be saved. Renaming takes no space, so it works on a full disk."""
        if (path := self.path) is None:
            return
        with suppress(OSError):
            self.path = system.retry_while_in_use(lambda: path.replace(path.with_suffix(".outdated")))
            system.sync_name(self.path)


def marks_to_store(pins: Iterable[str], marks_then: Marks, marks_now: Marks) -> dict[str, str | None]:
    """A pin that this board file does not name is watched until it has moved once: it may have been rewired."""
    unmoved: dict[str, str | None] = {pin: mark for pin, mark in marks_then.items() if marks_now.get(pin, mark) == mark}
    return unmoved | {pin: marks_now.get(pin) for pin in pins}


def _empty_group(parts: list[str]) -> dict[str, Any]:
    chips = [{"part": part, "written": {}, "unconfirmed": {}, "intent": {}} for part in parts]
    return {"supply_marks": {}, "reset_marks": {}, "chips": chips}


def _chip_in_a_mark(chip: Any) -> dict[str, Any]:
    identity = {key: chip[key] for key in ("part", "basis") if key in chip}
    return identity | {"values": dict(chip["intent"]), "before": {}}


def _existing_file(stem: str, folder: Path) -> Path | None:
    for path in (its / f"{stem}{suffix}" for its in folders_to_read(folder) for suffix in _SUFFIXES):
        try:
            path.stat()
        except FileNotFoundError:
            continue
        except OSError as error:
            raise folder_error(error, folder) from error
        return path
    return None


def _load(path: Path) -> Any:
    """The file's contents in today's format. Raises one of the signs of damage if its shape is wrong."""
    data = json.loads(system.retry_while_in_use(path.read_bytes))
    if data["format"] > FORMAT:
        problem = f"the record {path} has format {data['format']}, from a newer release"
        raise RefusedError(problem, fix="upgrade el-gamma")
    if data["format"] in (1, 2):
        from .migration import from_format_1, from_format_2

        data = from_format_2(from_format_1(data) if data["format"] == 1 else data, path.stat().st_mtime)
    check(data["format"] == FORMAT and isinstance(data["boot"], str | float))
    check(isinstance(data["urls"], list) and isinstance(data["connection"], str))
    check(all(level in ("low", "high", "released") for level in data["pins"].values()))
    check(isinstance(data["pin_marks"], dict) and isinstance(data["power_down_plans"], list))
    for group in data["selects"].values():
        check(group["power"] in ("up", "down", "unknown") and isinstance(group["chips"], list))
        check(isinstance(group["supply_marks"], dict) and isinstance(group["reset_marks"], dict))
        for chip in group["chips"]:
            check(isinstance(chip["part"], str) and all(isinstance(chip[section], dict) for section in SECTIONS))
    check_entries(data["history"])
    return data


def every_record(folder: Path | None = None) -> list[tuple[str, Any]]:
    """The stem and the contents of each sound record, newest first."""
    files: dict[str, Path] = {}
    for its_folder in folders_to_read(folder or state_dir()):
        for suffix in _SUFFIXES:
            with suppress(OSError):
                files = {path.stem: path for path in its_folder.glob(f"*{suffix}")} | files
    found = []
    for stem, path in files.items():
        with suppress(OSError, *SIGNS_OF_DAMAGE):
            found.append((path.stat().st_mtime, stem, _load(path)))
    return [(stem, data) for _, stem, data in sorted(found, key=lambda one: one[:2], reverse=True)]


def last_reached_by(url: str) -> str | None:
    """The stem of the newest record that this URL led to, for when the adapter is not there to ask."""
    return next((stem for stem, data in every_record() if url in data["urls"]), None)
