"""One adapter's history, as it is stored: the newest entries in the record, and the rest in an archive beside it.

The newest are saved in one step with the values that they describe. The archive is read only when it is asked for,
so a full history costs an ordinary write nothing.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from .._base import system
from .._base.errors import log
from .._base.files import replace_file
from .folder import folder_error, folders_to_read

MAX_WRITES = 500
MAX_OTHER_ENTRIES = 100  # such as power sequences; counted apart, so that many boots push no write out
SIGNS_OF_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError)
_MAX_IN_THE_RECORD = 16

StoredEntry = dict[str, Any]


def stored_entry(number: int, time: float, command: str, kind: str, selects: dict[str, Any]) -> StoredEntry:
    return {"number": number, "time": time, "command": command, "kind": kind, "selects": selects}


class History:
    """A history with no `path` has no archive."""

    def __init__(self, recent: list[StoredEntry], path: Path | None) -> None:
        self.recent = recent  # oldest first
        self._path = path

    @cached_property
    def last_number(self) -> int:
        """Numbers go on from the archive if the record was lost."""
        return next((entry["number"] for entry in self.newest_first()), 0)

    def next_number(self) -> int:
        self.last_number += 1
        return self.last_number

    def newest_first(self) -> Iterator[StoredEntry]:
        recent = list(self.recent)
        yield from reversed(recent)
        # After a crash between the two files, both may have a number. The record's entry is the true one.
        archived = self._archive["entries"]
        yield from (entry for entry in reversed(archived) if not recent or entry["number"] < recent[0]["number"])

    @property
    def names(self) -> dict[int, list[str]]:
        """By the number of their entry."""
        return {int(number): names for number, names in self._archive["names"].items()}

    def save_names(self, names: dict[int, list[str]]) -> None:
        """The recent entries are archived too, so that a named one outlives a damaged record."""
        self._save_archive(list(self.newest_first()), {number: its for number, its in names.items() if its})

    def archive_older_entries(self) -> None:
        """Call it before the record is saved. The newest entry stays out of the archive: it may yet be amended."""
        if len(self.recent) > _MAX_IN_THE_RECORD:
            with suppress(OSError):  # then they stay in the record
                self._save_archive(list(self.newest_first())[1:], self.names)
                del self.recent[:-2]

    def _save_archive(self, newest_first: list[StoredEntry], names: dict[int, list[str]]) -> None:
        if self._path is None:
            return
        archive = {
            "format": 3,
            "names": {str(number): its for number, its in names.items()},
            "entries": _within_bounds(newest_first, names)[::-1],
        }
        try:
            replace_file(self._path, json.dumps(archive, separators=(",", ":")).encode(), 0o664, durable=True)
        except OSError as error:
            raise folder_error(error, self._path.parent) from error
        self._archive = archive

    @cached_property
    def _archive(self) -> dict[str, Any]:
        paths = [folder / self._path.name for folder in folders_to_read(self._path.parent)] if self._path else []
        for path in paths:
            try:
                return _checked_archive(json.loads(system.retry_while_in_use(path.read_bytes)))
            except (FileNotFoundError, NotADirectoryError):
                continue
            except OSError as error:
                raise folder_error(error, path.parent) from error
            except SIGNS_OF_DAMAGE:
                log.warning("%s is damaged, so the history has only its newest entries, and no names", path)
                with suppress(OSError):
                    path.with_suffix(".damaged").write_bytes(path.read_bytes())  # for whoever can mend it
                break
        return {"names": {}, "entries": []}


def _within_bounds(newest_first: list[StoredEntry], names: dict[int, list[str]]) -> list[StoredEntry]:
    room = {True: MAX_WRITES, False: MAX_OTHER_ENTRIES}
    kept = []
    for entry in newest_first:
        is_a_write = any(chip["before"] for chips in entry["selects"].values() for chip in chips)
        room[is_a_write] -= 1
        if room[is_a_write] >= 0 or entry["number"] in names:
            kept.append(entry)
    return kept


def _checked_archive(archive: dict[str, Any]) -> dict[str, Any]:
    check_entries(archive["entries"])
    for number, names in archive["names"].items():
        check(number.isdecimal() and isinstance(names, list) and all(isinstance(name, str) for name in names))
    return archive


def check_entries(entries: Any) -> None:
    """Raises one of the signs of damage if their shape is wrong."""
    check(isinstance(entries, list))
    for entry in entries:
        check(type(entry["number"]) is int and 0 <= entry["time"] < 1e11)
        check(isinstance(entry["command"], str) and isinstance(entry["kind"], str))
        for chips in entry["selects"].values():
            for chip in chips:
                check(isinstance(chip["part"], str) and type(chip["values"]) is type(chip["before"]) is dict)


def check(is_sound: bool) -> None:
    if not is_sound:
        raise ValueError
