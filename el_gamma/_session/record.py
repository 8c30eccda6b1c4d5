"""The record on disk: one JSON file for each adapter. docs/record.md describes the format."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._base.errors import RefusedError, log
from .._base.files import replace_file, sync_folder
from .._base.plan import Level
from .._boardfile.description import Source
from .boot import is_same_boot, this_boot
from .folder import folder_error, folders_to_read, state_dir

FORMAT = 2
SECTIONS = ("written", "unconfirmed", "meant", "before_last_write", "before_power_down")
_SUFFIXES = (".json", ".outdated")  # the second is a record that could not be brought up to date
_SIGNS_OF_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, RecursionError)


class Record:
    """One adapter's file. A record with no `stem` is empty, and is never saved."""

    def __init__(self, stem: str | None) -> None:
        self.stem = stem
        self.urls: list[str] = []
        self.connection = ""
        self.pins: dict[str, Level] = {}
        self.pin_marks: dict[str, str] = {}  # a new mark for each move, by which other board files notice it
        self.selects: dict[str, Any] = {}
        self.powered_by: list[Source] = []
        self.rebooted = False
        self.needs_saving = False  # the file claims more than this object does, or is in an older format
        self._boot = this_boot()
        self.path = _existing_file(stem) if stem else None
        if self.path is not None:
            self._read(self.path)

    def _read(self, path: Path) -> None:
        try:
            data = _checked(json.loads(path.read_bytes()), path)
        except FileNotFoundError:
            return
        except OSError as error:
            raise folder_error(error) from error
        except RefusedError:
            raise
        except _SIGNS_OF_DAMAGE:
            log.warning("the record %s is damaged, so every channel counts as unknown; apply a whole table", path)
            return
        self.urls = data["urls"]
        self.connection = data["connection"]
        self.pins = data["pins"]
        self.pin_marks = data["pin_marks"]
        self.selects = data["selects"]
        self.powered_by = [Source(**source) for source in data["powered_by"]]
        self.rebooted = not is_same_boot(data["boot"], self._boot)
        if path.suffix == ".outdated" or path.parent != state_dir():
            self.lose_the_board()
        elif self.rebooted:
            self.lose_sight()

    def claims_anything(self) -> bool:
        chips = (chip for entry in self.selects.values() for chip in entry["chips"])
        return any(chip["written"] for chip in chips) or any(level != "released" for level in self.pins.values())

    def doubt_values(self) -> None:
        for entry in self.selects.values():
            for chip in entry["chips"]:
                chip["unconfirmed"] |= chip["written"]
                chip["written"] = {}
        self.needs_saving = True

    def lose_sight(self) -> None:
        """The host was away. A board is still up if its supplies' pins are found to be as they were."""
        self.doubt_values()
        for entry in self.selects.values():
            if entry["power"] == "up" and not entry["supply_marks"]:
                entry["power"] = "unknown"

    def lose_the_board(self) -> None:
        """The pins have changed, so the board may have lost its power."""
        self.doubt_values()
        for entry in self.selects.values():
            if entry["power"] == "up":
                entry["power"] = "unknown"

    def mark_as_moved(self, pins: Iterable[str]) -> None:
        for pin in pins:
            self.pin_marks[pin] = os.urandom(4).hex()

    def save(self, durable: bool) -> None:
        """A `durable` record also survives a power cut. Without that, a cut may bring back the one before."""
        if self.stem is None:
            return
        data = {
            "format": FORMAT,
            "boot": self._boot,
            "connection": self.connection,
            "urls": self.urls,
            "pins": self.pins,
            "pin_marks": self.pin_marks,
            "selects": self.selects,
            "powered_by": [source._asdict() for source in self.powered_by],
        }
        path = state_dir() / f"{self.stem}.json"
        try:
            replace_file(path, json.dumps(data).encode(), 0o664, durable)
        except OSError as error:
            raise folder_error(error) from error
        if self.path != path:
            with suppress(OSError):
                path.with_suffix(".outdated").unlink()
        self.path = path
        self.needs_saving = False

    def mark_as_outdated(self) -> None:
        """For when it cannot be saved. Renaming takes no space, so it works on a full disk."""
        if self.path is None:
            return
        with suppress(OSError):
            self.path = self.path.replace(self.path.with_suffix(".outdated"))
            sync_folder(self.path.parent)


def _existing_file(stem: str) -> Path | None:
    for folder in folders_to_read():
        for suffix in _SUFFIXES:
            try:
                (folder / f"{stem}{suffix}").stat()
            except FileNotFoundError:
                continue
            except OSError as error:
                raise folder_error(error) from error
            return folder / f"{stem}{suffix}"
    return None


def _checked(data: Any, path: Path) -> Any:
    """The file's contents in today's format. Raises one of the signs of damage if its shape is wrong."""
    if data["format"] > FORMAT:
        raise RefusedError(f"the record {path} has format {data['format']}, from a newer release; upgrade el-gamma")
    if data["format"] == 1:
        from .migration import from_format_1

        data = from_format_1(data)
    _demand(data["format"] == FORMAT and isinstance(data["boot"], str | float))
    _demand(isinstance(data["urls"], list) and isinstance(data["connection"], str))
    _demand(all(level in ("low", "high", "released") for level in data["pins"].values()))
    _demand(isinstance(data["pin_marks"], dict))
    for entry in data["selects"].values():
        _demand(entry["power"] in ("up", "down", "unknown") and isinstance(entry["chips"], list))
        _demand(isinstance(entry["supply_marks"], dict) and isinstance(entry["reset_marks"], dict))
        for chip in entry["chips"]:
            _demand(isinstance(chip["part"], str) and all(isinstance(chip[section], dict) for section in SECTIONS))
    for source in data["powered_by"]:
        board_path, url, text = Source(**source)
        _demand(isinstance(board_path, str) and isinstance(url, str | None) and isinstance(text, str))
    return data


def _demand(sound: bool) -> None:
    if not sound:
        raise ValueError


def every_record() -> list[tuple[str, Any]]:
    """The stem and the unchecked contents of each record that can be read, newest first."""
    files: dict[str, Path] = {}
    for folder in folders_to_read():
        for suffix in _SUFFIXES:
            with suppress(OSError):
                files = {path.stem: path for path in folder.glob(f"*{suffix}")} | files
    found = []
    for stem, path in files.items():
        with suppress(OSError, *_SIGNS_OF_DAMAGE):
            found.append((path.stat().st_mtime, stem, json.loads(path.read_bytes())))
    return [(stem, data) for _, stem, data in sorted(found, key=lambda one: one[:2], reverse=True)]


def last_reached_by(url: str) -> str | None:
    """The stem of the newest record that this URL led to, for when the adapter is not there to ask."""
    for stem, data in every_record():
        with suppress(*_SIGNS_OF_DAMAGE):
            if url in data["urls"]:
                return stem
    return None


def stored_board_files() -> list[tuple[str, Source]]:
    """Each board file whose power-up has not been undone, as it was then, with the stem of its adapter's record."""
    found = []
    for stem, data in every_record():
        with suppress(*_SIGNS_OF_DAMAGE):
            found += [(stem, Source(**source)) for source in data["powered_by"]]
    return found
