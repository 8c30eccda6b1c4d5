"""Checked access to TOML tables and JSON objects. An error names the key, and in TOML the file and the line."""

import math
import re
import reprlib
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .errors import RefusedError, suggest
from .files import PathLike, decode, read_bytes
from .values import is_number

KeyPath = tuple[str | int, ...]


_START_OF_LINE = re.compile(r"\s*(?P<brackets>\[{0,2})(?P<name>[^\[\]=#]+)[\]=]")
_LISTS_OF = {float: "numbers", int: "whole numbers", str: "names in quotes", dict: "tables"}


class BadKeyError(RefusedError):
    """A refusal that knows its key, so that the key's line can be looked up."""

    def __init__(self, path: KeyPath, reason: str, fix: str = "") -> None:
        name = ".".join(str(part) for part in path if isinstance(part, str))
        super().__init__(f"{name}: {reason}" if name else reason, fix=fix)
        self.path = path
        self.reason = reason  # the problem, without the key's name


class Keys:
    """One table of a TOML file. A getter without a default requires its key, and its errors give the line."""

    def __init__(self, table: object, path: KeyPath = (), allowed: Collection[str] | None = None) -> None:
        if not isinstance(table, Mapping):
            raise BadKeyError(path, f"expected a table of keys, found {_brief(table)}")
        self.raw: Mapping[str, Any] = table
        self.path = path
        if allowed is not None:
            self._refuse_unknown_keys(allowed)

    def _refuse_unknown_keys(self, allowed: Collection[str]) -> None:
        for key in self.raw:
            if key not in allowed:
                raise self.error(key, "unknown key", suggest(str(key), allowed))

    def __contains__(self, key: str) -> bool:
        return self.raw.get(key) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self.raw)

    def error(self, key: str, problem: str, fix: str = "") -> BadKeyError:
        """A RefusedError to raise, which names this key and its line."""
        return BadKeyError((*self.path, key), problem, fix)

    @contextmanager
    def blame(self, key: str) -> Iterator[None]:
        # Report any refusal in the block as a fault of this key.
        try:
            yield
        except BadKeyError:
            raise
        except RefusedError as error:
            raise self.error(key, error.problem, error.fix) from error

    def get(self, key: str, default: Any = None) -> Any:
        if key in self:
            return self.raw[key]
        if default is None:
            raise self.error(key, "is missing", f"add a line `{key} = ...`")
        return default

    def number(self, key: str, default: float | None = None, low: float = -math.inf, high: float = math.inf) -> float:
        """A key's number, which must be from `low` to `high`."""
        value = self.get(key, default)
        if not is_number(value):
            raise self.error(key, f"expected a number without quotes or unit, found {_brief(value)}")
        if not low - 1e-9 <= value <= high + 1e-9:
            limit = f"at least {low:.10g}" if high == math.inf else f"from {low:.10g} to {high:.10g}"
            raise self.error(key, f"{value:.10g} is out of range", f"it must be {limit}")
        return float(value)

    def integer(self, key: str, default: int | None = None, low: int = 0, high: float = math.inf) -> int:
        """The same for a whole number."""
        value = self.number(key, default, low, high)
        if not value.is_integer():
            raise self.error(key, f"expected a whole number, found {value:g}")
        return int(value)

    def text(self, key: str, default: str | None = None, choices: Collection[str] = ()) -> str:
        """A key's text, which must be one of `choices` if there are any."""
        value = self.get(key, default)
        if not isinstance(value, str):
            raise self.error(key, f"expected text in quotes, found {_brief(value)}")
        for choice in choices:
            if choice.casefold() == value.casefold():
                return choice
        if choices:
            raise self.error(key, f"{value!r} is not known", suggest(value, choices))
        return value

    def items(self, key: str, kind: type, default: list[Any] | None = None) -> list[Any]:
        # A list whose members are all `kind`; whole numbers count as floats.
        value = self.get(key, default)
        if not isinstance(value, list | tuple) or not all(_is_a(kind, item) for item in value):
            raise self.error(key, f"expected a list of {_LISTS_OF[kind]}, found {_brief(value)}")
        return list(value)

    def table(self, key: str, allowed: Collection[str] | None = None) -> "Keys":
        return Keys(self.get(key, {}), (*self.path, key), allowed)

    def tables(self, key: str, allowed: Collection[str]) -> list["Keys"]:
        return [Keys(item, (*self.path, key, n), allowed) for n, item in enumerate(self.items(key, dict, []))]


def _brief(value: object) -> str:
    """A value may be long, nested beyond what repr can follow, or a number with too many digits to print."""
    try:
        return reprlib.repr(value)
    except ValueError:
        return "a huge number"


def _is_a(kind: type, item: object) -> bool:
    if kind is float:
        return is_number(item)
    return type(item) is kind and (kind is not int or is_number(item))


@contextmanager
def toml_file(path: PathLike, allowed: Collection[str]) -> Iterator[Keys]:
    """Open a `format = 1` file. A BadKeyError raised in the block gets the file and the line."""
    with toml_text(decode(read_bytes(path), path), path, allowed) as keys:
        yield keys


@contextmanager
def toml_text(text: str, path: PathLike, allowed: Collection[str]) -> Iterator[Keys]:
    """As `toml_file`, for text that has been read already."""
    text = text.replace("\xa0", " ")  # as pasted from a web page
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise RefusedError(f"{path} is not valid TOML: {error}", fix=_fix_for_toml(text, error)) from error
    try:
        yield _top_level(table, allowed)
    except BadKeyError as error:
        line = _line_of(text, error.path)
        place = f"{path}, line {line}" if line else path
        raise RefusedError(f"{place}: {error.problem}", fix=error.fix) from error


def _fix_for_toml(text: str, error: Exception) -> str:
    """A Windows path in double quotes is a common mistake. tomllib gives the line only in its message."""
    place = re.search(r"at line (\d+)", str(error))
    if place and re.search(r'"[^"]*\\', text.split("\n")[int(place[1]) - 1]):
        return "a backslash in double quotes is an escape, so write the path in single quotes, or with /"
    return ""


def _top_level(table: Mapping[str, Any], allowed: Collection[str]) -> Keys:
    version = table.get("format")
    if type(version) is int and version > 1:  # before the keys are checked, since a newer format has new ones
        raise BadKeyError(("format",), f"{_brief(version)} is newer than this release reads", "upgrade el-gamma")
    keys = Keys(table, (), ["format", *allowed])
    if version != 1 or type(version) is not int:
        raise BadKeyError(("format",), "the file must start with the line `format = 1`")
    return keys


def _line_of(text: str, path: KeyPath) -> int | None:
    """The line that shares the longest start with a key's path; tomllib keeps no positions."""
    best_line, best_depth = None, 0
    for number, path_of_line in _paths_by_line(text):
        depth = len(path_of_line)
        if depth > best_depth and path[:depth] == path_of_line:
            best_line, best_depth = number, depth
    return best_line


def _paths_by_line(text: str) -> Iterator[tuple[int, KeyPath]]:
    """Each line that opens a table or sets a key, with the path of that table or key."""
    table: KeyPath = ()
    times_opened: dict[KeyPath, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        match = _START_OF_LINE.match(line)
        if not match:
            continue
        name: KeyPath = tuple(part.strip(" \t\"'") for part in match["name"].split("."))
        if match["brackets"] == "[[":
            index = times_opened.get(name, 0)
            times_opened[name] = index + 1
            table = (*name, index)
            yield number, table
        elif match["brackets"]:
            table = name
            yield number, table
        else:
            yield number, table + name
