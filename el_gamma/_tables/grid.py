"""Any file of numbers as rows of cells: text in any encoding with any separator, or a spreadsheet."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .._base.errors import RefusedError

MAX_CELLS = 500_000
_LOOKS_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)?\s*(m?v|volts?|%)?|0x[0-9a-f]+", re.IGNORECASE)
_WORD = re.compile(r"[^\s,;]+")
_ERROR = r"[¡¿]?[A-ZÀ-ÞА-Я/0]+[!?]|(N/[ABD]|NV|Н/Д)\b"  # after a #, as in #REF!, in Excel's languages
_COMMENT = re.compile(rf"\s*\"?(#(?!{_ERROR}|[0-9a-fA-F]{{6}}\b)|//)")  # but not an error or a colour
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad")) | {0x2212: "-", 0x2019: "'"}


class Cell(NamedTuple):
    text: str
    line: int
    number: float | None = None  # from a spreadsheet, which needs no guess about the decimal mark

    @property
    def numeric(self) -> bool:
        return _LOOKS_NUMERIC.fullmatch(self.text) is not None

    @property
    def broken(self) -> bool:
        """A spreadsheet's error, or a number too wide for its column."""
        return re.fullmatch(rf"#(##+|{_ERROR})", self.text) is not None


class Grid(NamedTuple):
    """Rows of equal length. Empty rows are left out, and comment rows are kept apart by line."""

    source: str
    rows: list[list[Cell]]
    comments: dict[int, list[Cell]]

    def place(self, cell: Cell) -> str:
        return f"{self.source}, line {cell.line}"

    def error(self, cell: Cell, problem: str) -> RefusedError:
        return RefusedError(f"{self.place(cell)}: {problem}")

    def transposed(self) -> "Grid":
        columns = [list(column) for column in zip(*self.rows, strict=True)]
        return Grid(self.source, [column for column in columns if any(cell.text for cell in column)], {})


def text_grid(source: str, text: str) -> Grid:
    if sum(map(text.count, "\n,;\t")) > MAX_CELLS:
        raise too_many_cells(source)
    lines = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        sample = [line[:2000] for line in lines if re.search(r"\d", line) and not _COMMENT.match(line)][:200]
        fits = {mark: _fit(sample, mark) for mark in "\t;,| "}
        separator = max(fits, key=lambda mark: (*fits[mark], not fits[mark][0] and mark in text))
    try:
        rows = list(_split(lines, separator))
    except csv.Error as error:
        raise RefusedError(f"{source} is not a table: {error}") from error
    return grid_of(source, ([Cell(cell, line) for cell in cells] for line, cells in rows))


def too_many_cells(source: object) -> RefusedError:
    return RefusedError(f"{source} is over the limit of {MAX_CELLS:,} cells; save just the part that is needed")


def _split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    # A stray quote in a comment must not swallow the rows after it.
    lines = [line.replace('"', "") if _COMMENT.match(line) else line for line in lines]
    if separator == " ":
        for number, line in enumerate(lines, 1):
            joined = re.sub(r"(?<=\d) (?=m?V\b)|(?<=\S) (?=[(\[])|(?<=^#) ", "", line.strip())  # keep units attached
            yield number, [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', joined)]
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    for cells in reader:
        if reader.line_num > start and sum(line.count('"') for line in lines[start - 1 : reader.line_num]) % 2:
            raise csv.Error(f"the quote opened on line {start} is never closed")
        yield start, cells
        start = reader.line_num + 1


def _fit(sample: list[str], separator: str) -> tuple[int, int]:
    """How many lines a separator cuts into a number and another tidy cell, and how little it leaves untidy."""
    good = untidy = 0
    for line in sample:
        for _, cells in _split([line], separator):
            texts = [text for cell in cells if (text := _tidy(cell))]
            tidy = sum(bool(_LOOKS_NUMERIC.fullmatch(text) or _WORD.fullmatch(text)) for text in texts)
            if tidy >= 2 and any(map(_LOOKS_NUMERIC.fullmatch, texts)):
                good += 1
                untidy += len(texts) - tidy
    return good, -untidy


def _tidy(text: str) -> str:
    text = text.strip()
    if quoted := re.fullmatch(r"""="(.*)"|'(.*?)'?""", text):  # how spreadsheets keep a cell as text
        text = quoted[1] or quoted[2] or ""
    return re.sub(r"(?<=[\dVv])\s+(#|//)(\s.*|[^\W\d].*)", "", text, flags=re.DOTALL) if text[:1].isdigit() else text


def grid_of(source: str, rows: Iterable[list[Cell]]) -> Grid:
    grid = Grid(source, [], {})
    for raw in rows:
        row = [Cell(_tidy(cell.text), cell.line, cell.number) for cell in raw]
        while row and not row[-1].text:
            row.pop()
        if row and _COMMENT.match(row[0].text) and not (row[0].broken and len(row) > 1 and len(row[0].text) < 20):
            grid.comments[row[0].line] = [row[0]._replace(text=row[0].text.lstrip("#/ ")), *row[1:]]
        elif row:
            grid.rows.append(row)
    every = [*grid.rows, *grid.comments.values()]
    width = max(map(len, every), default=0)
    if width * len(every) > MAX_CELLS:
        raise too_many_cells(source)
    for row in every:
        row += [Cell("", row[0].line)] * (width - len(row))
    return grid
