"""Values that were read from a file."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from .errors import RefusedError
from .values import Value


class ChoiceError(RefusedError):
    """A file can be read in several ways, and the user must choose one.

    Attributes:
        option: The argument that chooses: "column" or "sheet".
        choices: The values that can be passed for it.
    """

    def __init__(self, *problem: object, fix: str = "", option: str = "column", choices: Iterable[str] = ()) -> None:
        super().__init__(*problem, fix=fix)
        self.option = option
        self.choices = list(choices)


class Row(NamedTuple):
    """One value of a table, and where it stood."""

    name: str
    value: Value
    place: str  # the file and the line, for errors
    stated_volts: float | None = None  # given beside a code; the two must agree


class Table(Mapping[str, Value]):
    """What `read_table` returns: a mapping from each name in the file to its volts, its Code or its setting.

    `notes` lists what the reader took for a title, a note or an unused column, and what it assumed.
    """

    def __init__(self, rows: Iterable[Row] = (), notes: Iterable[str] = ()) -> None:
        self._rows = {row.name: row for row in rows}
        self.notes: list[str] = list(notes)

    def __getitem__(self, name: str) -> Value:
        return self._rows[name].value

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"Table({dict(self)})"

    def place(self, name: str) -> str:
        """The file and the line that a value came from."""
        return self._rows[name].place

    def stated_volts(self, name: str) -> float | None:
        """The volts that the file gives beside this name's code, or None."""
        return self._rows[name].stated_volts
