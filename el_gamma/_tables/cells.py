"""A file as the cells that hold something. Empty cells cost nothing, however far apart the others lie."""

import re
from collections.abc import Iterable, Mapping
from enum import Enum
from itertools import groupby
from typing import NamedTuple
from unicodedata import normalize

from .._base.errors import RefusedError
from .messages import LayoutError, TooLargeError, listed, quoted

MAX_CELLS = 500_000
MAX_TABLE_CELLS = 200_000  # filled ones, in a table of channels: enough for thousands of chips
MAX_TEXT_LENGTH = 200  # a longer cell is cut short, so that no pattern ever meets a long text

_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)? ?(m?v|volts?|%)?|0x[0-9a-f]+", re.IGNORECASE | re.ASCII)
_ERROR = r"[¡¿]?[A-ZÀ-ÞА-Я/0]+[!?]|(N/[ABD]|NV|Н/Д)\b"  # after a #, as in #REF!, in Excel's languages
_BROKEN = re.compile(rf"#(##+|{_ERROR})|=[\w($'+-].*")
COMMENT_MARK = rf"(#(?!{_ERROR}|[0-9a-fA-F]{{6}}\b)|//)"  # but not an error or a colour
_COMMENT = re.compile(rf"\"?{COMMENT_MARK}")
_COMMENT_AFTER_A_NUMBER = re.compile(r"(?<=[\dVv]) (#|//)( .*|[^\W\d].*)")
_TOLERANCE = re.compile(r"([+-]?[\d.,]+) ?(m?V)? ?(?:±|\+/-) ?[\d.,]+ ?(?:(V)|mV|%)?")
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(.*?)'?""")  # how spreadsheets keep a number from being converted

_NOT_ASCII = re.compile(r"[A-Za-z]?[^\x00-\x7f]{1,64}")  # in short runs, since normalising a long one is slow
_FOOTNOTE = re.compile(r"(?<=\d)(?=[¹²³⁰-⁹₀-₉①-⑳])")  # 12.4¹ must not become 12.41
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad")) | {0x2212: "-", 0x2013: "-", 0x2019: "'"}


class Style(Enum):
    """What a cell shows besides its value. The values are for messages."""

    STRUCK = "struck out"
    PERCENT = "shown as a percentage"
    HIDDEN = "hidden"
    TOLERANCE = "written with a tolerance"
    BRACKETS = "in brackets"


Styles = tuple[Style, ...]
Merges = Mapping[tuple[int, int], tuple[int, int]]  # a merged cell's last line and column, by its first


class Cell(NamedTuple):
    """One piece of a file. Lines and columns count from 1."""

    text: str
    line: int
    column: int
    numeric: bool = False
    number: float | None = None  # from a spreadsheet, which needs no guess about the decimal mark
    styles: Styles = ()

    @property
    def is_broken(self) -> bool:
        """Whether a spreadsheet failed to give the number that belongs here: an error, or a formula with no result."""
        return _BROKEN.fullmatch(self.text) is not None

    @property
    def address(self) -> str:
        """As a spreadsheet writes it: B7."""
        return f"{column_letters(self.column)}{self.line}"


class Row(NamedTuple):
    """The filled cells of one row, by their position in it, from left to right."""

    number: int
    cells: dict[int, Cell]

    @property
    def first(self) -> Cell:
        return next(iter(self.cells.values()))

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells.values()]

    def as_one_cell(self) -> Cell:
        """Its words together. A name such as dac_codes counts as words."""
        return self.first._replace(text=" ".join(self.texts[:40]).replace("_", " ").strip())

    def text_at(self, position: int) -> str:
        return self.cells[position].text if position in self.cells else ""


class Grid(NamedTuple):
    """The rows of a text file or a sheet. In a grid that is `turned`, the rows are the file's columns."""

    source: str
    rows: list[Row]
    comments: list[Row]
    merges: Merges = {}
    separator: str = ""  # of a text file
    turned: bool = False
    row_numbers: Mapping[int, int] = {}  # of a turned grid: the number by which a user chooses each position

    def place(self, cell: Cell) -> str:
        return f"{self.source}, line {cell.line}"

    def error(self, cell: Cell, problem: str, fix: str) -> RefusedError:
        return RefusedError(f"{self.place(cell)}: {problem}", fix=fix)

    def layout_error(self, cell: Cell, problem: str, fix: str) -> LayoutError:
        return LayoutError(f"{self.place(cell)}: {problem}", fix=fix)

    def merged_until(self, cell: Cell) -> int:
        """The last position in its row that a merged cell covers, or 0 if it is not merged."""
        last_line, last_column = self.merges.get((cell.line, cell.column), (0, 0))
        return last_line if self.turned else last_column

    def turn(self) -> "Grid":
        """The same cells, with rows and columns exchanged."""
        rows = [Row(position, cells) for position, cells in columns_of(self.rows).items()]
        counts = {row.number: count for count, row in enumerate(self.rows, 1)}
        return self._replace(rows=rows, turned=True, row_numbers=counts)

    def all_cells(self) -> list[Cell]:
        return [cell for row in self.rows for cell in row.cells.values()]


class Notes:
    """What the reader assumed, and what it left out."""

    def __init__(self) -> None:
        self.assumed: list[str] = []
        self.left_out: list[str] = []
        self.skipped: list[Row] = []

    def check_styles(self, grid: Grid, cells: Iterable[Cell], refused: Styles) -> None:
        """Refuse cells that are about to be used and have one of these styles. Note their other styles."""
        styled = [cell for cell in cells if cell.styles]
        for style in Style:
            if (found := [cell for cell in styled if style in cell.styles]) and style in refused:
                raise grid.error(found[0], f"cell {found[0].address} is {style.value}", "correct it, or its format")
            self.assumed += [f"used {listed((one.address for one in found), 4)}, though {style.value}"] if found else []

    def summary(self, source: str) -> list[str]:
        """At most two lines, however long the file is."""
        texts = sorted({row.first.line: " ".join(row.texts) for row in self.skipped}.items())
        left_out = listed(dict.fromkeys([*self.left_out, *(f"line {n} ({quoted(t)})" for n, t in texts)]), 5, show=str)
        assumed = "; ".join(list(dict.fromkeys(self.assumed))[:8])
        return [f"{source}: {text}" for text in (assumed, left_out and f"left out {left_out}") if text]


def columns_of(rows: Iterable[Row]) -> dict[int, dict[int, Cell]]:
    """Each column's cells by their row's number, from left to right."""
    columns: dict[int, dict[int, Cell]] = {}
    for row in rows:
        for position, cell in row.cells.items():
            columns.setdefault(position, {})[row.number] = cell
    return dict(sorted(columns.items()))


def text_cell(text: str, line: int, column: int) -> Cell:
    """A cell without the spaces, the quotes and the comment around what it says. Its text may end up empty."""
    text = " ".join(text.split())
    if len(text) > MAX_TEXT_LENGTH:
        text = text[:MAX_TEXT_LENGTH] + "..."
    if text.startswith(("=", "'")) and (kept := _KEPT_AS_TEXT.fullmatch(text)):
        text = kept[1] or kept[2] or ""
    if " " in text and text[0].isdigit():
        text = _COMMENT_AFTER_A_NUMBER.sub("", text)
    if ("±" in text or "+/-" in text) and (nominal := _TOLERANCE.fullmatch(text)):
        text = nominal[1] + (nominal[2] or nominal[3] or "")  # the mV of 13.4±50mV is only the tolerance's
        return Cell(text, line, column, looks_numeric(text), styles=(Style.TOLERANCE,))
    return Cell(text, line, column, looks_numeric(text))


def sheet_cell(value: object, line: int, column: int, styles: Styles = ()) -> Cell:
    """A cell from a value that a workbook holds. A date or a truth value is text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Cell(f"{value:.15g}", line, column, True, float(value), styles)
    cell = text_cell(plain_characters(str(value)), line, column)
    return cell._replace(styles=(*cell.styles, *(style for style in styles if style is not Style.PERCENT)))


def looks_numeric(text: str) -> bool:
    return len(text) <= MAX_TEXT_LENGTH and _NUMERIC.fullmatch(text) is not None


def is_comment(text: str) -> bool:
    return _COMMENT.match(text.lstrip()[:MAX_TEXT_LENGTH]) is not None


def plain_characters(text: str) -> str:
    """Text with full-width and other look-alike characters made ordinary, and invisible ones left out."""
    if text.isascii():
        return text
    return _NOT_ASCII.sub(lambda run: normalize("NFKC", run[0]), _FOOTNOTE.sub("^", text)).translate(_INVISIBLE)


def grid_of(source: str, rows: Iterable[Row]) -> Grid:
    """Leave out what is empty, and keep the comments apart."""
    grid = Grid(source, [], [])
    for number, cells in rows:
        row = Row(number, {position: cell for position, cell in cells.items() if cell.text})
        is_a_number_too_wide = len(row.cells) > 1 and row.first.is_broken and len(row.first.text) < 20
        if is_comment(row.text_at(1)) and not is_a_number_too_wide:  # which a spreadsheet shows as ###
            row.cells[1] = row.first._replace(text=row.first.text.lstrip("#/ "))
            grid.comments.append(row)
        elif row.cells:
            grid.rows.append(row)
    return grid


def rows_of(cells: Iterable[Cell]) -> list[Row]:
    """A sheet's cells, which may come in any order. Of two in one place, the later counts."""
    lines = groupby(sorted(cells, key=lambda cell: (cell.line, cell.column)), key=lambda cell: cell.line)
    return [Row(line, {cell.column: cell for cell in own}) for line, own in lines]


def too_many_cells(source: str, limit: int = MAX_CELLS) -> TooLargeError:
    return TooLargeError(f"{source} is over the limit of {limit:,} cells", fix="save just the part that is needed")


def column_letters(number: int) -> str:
    """A spreadsheet's name for a column: 1 is A, and 27 is AA."""
    before, last = divmod(number - 1, 26)
    return column_letters(before) + chr(ord("A") + last) if number > 0 else ""


def column_number(letters: str) -> int:
    """The column that a spreadsheet's letters name, or 0 if they name none."""
    digits = reversed(letters.upper() if re.fullmatch("[A-Za-z]{1,3}", letters) else "")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(digits))
