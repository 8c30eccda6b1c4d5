"""What the reader made of the cells that gave no value, and what it assumed."""

from .cells import Cell, Row, quoted

_MOST_OF_A_KIND = 20


class Notes:
    """Short sentences, each with its place. However long the file, they stay few."""

    def __init__(self) -> None:
        self._assumptions: list[str] = []
        self._skipped: list[tuple[int, str]] = []  # with the line, to sort by
        self._left_out = 0

    def assumed(self, place: str, assumption: str) -> None:
        """Record a decision that bears on the values."""
        if len(self._assumptions) < _MOST_OF_A_KIND:
            self._assumptions.append(f"{place}: {assumption}")
        else:
            self._left_out += 1

    def skipped(self, row: Row, kind: str) -> None:
        """Record that a row was taken for `kind`, such as "a title"."""
        if len(self._skipped) >= _MOST_OF_A_KIND:
            self._left_out += 1
        elif text := ", ".join(cell.text for cell in row.cells.values() if cell.text):
            self._skipped.append((row.first.line, f"{line_of(row.first)}: took {quoted(text)} for {kind}"))

    def as_list(self) -> list[str]:
        in_order = (text for _, text in sorted(self._skipped, key=lambda note: note[0]))
        notes = list(dict.fromkeys([*in_order, *self._assumptions]))  # blocks side by side may have the same header
        if self._left_out:
            notes.append(f"and {self._left_out:,} more notes like these")
        return notes


def line_of(cell: Cell) -> str:
    return f"line {cell.line}"
