"""The cells of an array in a program's source: C's braces, or the brackets of Python and JSON."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ..cells import MAX_CELLS, Cell, Grid, Row, looks_numeric, rows_of, text_cell, too_many_cells
from ..messages import LayoutError, quoted

ARRAY = "{"  # stands as the separator of such a grid

_TOKEN = re.compile(
    r"""(?P<comment>/\*.*?(?:\*/|\Z)|(?://|\#)[^\n]*)
      | (?P<mark>[{}\[\](),;:=])
      | (?P<word>"[^"\n]*"|'[^'\n]*'|[^\s{}\[\](),;:=/\#]+|/)""",
    re.DOTALL | re.VERBOSE,
)
_SUFFIXED = re.compile(r"(0x[0-9a-f]+|\d+)(?:ul{0,2}|l{1,2})|(\d*\.\d*)f", re.IGNORECASE)
_OTHER_BRANCH = re.compile(r"#(if|ifn?def|elif|else|endif)\b")
_OCTAL = re.compile(r"0+([1-9]\d+|[89])")  # C reads 0700 as 448


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def array_grid(source: str, text: str, *, by_line: bool = False) -> Grid | None:
    """A row for each item of the file's arrays. None if most of its numbers stand in no array.

    With `by_line`, which is for a range, each line is a row, whatever the arrays' structure.
    """
    if "{" not in text and "[" not in text:
        return None
    arrays: list[list[_Token]] = []  # each without its outer brackets
    outside: list[_Token] = []
    comments: list[_Token] = []
    depth = 0
    for token in _tokens(source, text):
        if token.kind == "comment":
            comments.append(token)
        elif depth:
            depth += (token.text in ("{", "[")) - (token.text in ("}", "]"))
            (arrays[-1] if depth else outside).append(token)
        elif token.text == "{" or (token.text == "[" and (not outside or outside[-1].text in ("=", "("))):
            arrays.append([])
            depth = 1
        else:
            outside.append(token)
    inside = [token for array in arrays for token in array]
    if _count_numbers(inside) <= _count_numbers(outside):
        return None
    grid = Grid(source, [], _remarks(outside, comments), separator=ARRAY)
    counts: Counter[int] = Counter()  # of the cells on each line so far
    if by_line:
        return grid._replace(rows=rows_of(_cell(grid, [word], counts) for word in inside if word.kind == "word"))
    if depth:
        raise LayoutError(f"{source}: an array is never closed", fix="copy it whole")
    for before, token in pairwise(outside):
        if before.text in ("]", ")") and token.text[0] in "*/+-":
            raise LayoutError(f"{source}, line {token.line}: cannot follow arithmetic", fix="write the results")
    for token in comments:
        if _OTHER_BRANCH.match(token.text) and inside[0].line <= token.line <= inside[-1].line:
            raise LayoutError(f"{source}, line {token.line}: cannot tell which branch of #if counts", fix="keep one")
    items = (cells for array in arrays for cells in _items(grid, array, counts))
    return grid._replace(rows=[Row(number, dict(enumerate(cells, 1))) for number, cells in enumerate(items, 1)])


def _tokens(source: str, text: str) -> Iterator[_Token]:
    line, counted = 1, 0
    for count, found in enumerate(_TOKEN.finditer(text)):
        if count > 2 * MAX_CELLS:
            raise too_many_cells(source)
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        yield _Token(found.lastgroup or "", found[0], line)


def _count_numbers(tokens: list[_Token]) -> int:
    """Numbers that could be values. The size in taps[18] is none."""
    after = zip(["", *(token.text for token in tokens)], tokens, strict=False)
    return sum(looks_numeric(_plain(token.text)) and before != "[" for before, token in after)


def _remarks(outside: list[_Token], comments: list[_Token]) -> list[Row]:
    """Comments and declarations, a line to a row."""
    lines: dict[int, list[str]] = {}
    for token in outside:
        if token.kind == "word" or token.text == "=":
            lines.setdefault(token.line, []).append(token.text)
    remarks = [(line, " ".join(words).rstrip("= ")) for line, words in lines.items()]
    remarks += [(token.line, token.text.strip("/*# \t\n")) for token in comments]
    return [Row(line, {1: text_cell(text, line, 1)}) for line, text in sorted(remarks) if text]


def _items(grid: Grid, array: list[_Token], counts: Counter[int]) -> Iterator[list[Cell]]:
    """Each item's cells: one value, a name and its value, or the values within an inner pair of brackets."""
    cells: list[Cell] = []
    words: list[_Token] = []
    is_inner = False
    for token in [*array, _Token("mark", ",", 0)]:
        if token.kind == "word":
            words.append(token)
            continue
        if words:
            cells.append(_cell(grid, words, counts))
            words = []
        if token.text == ",":
            if cells and not is_inner:
                yield cells
                cells = []
        elif token.text in "{[(" and not is_inner and not cells:
            is_inner = True
        elif token.text in "}])" and is_inner:
            is_inner = False
        elif token.text not in ":=" or is_inner or len(cells) != 1 or cells[0].numeric:
            problem = f"{grid.source}, line {token.line}: cannot follow the {token.text!r} in this array"
            raise LayoutError(problem, fix="keep plain numbers, or rows of them")


def _cell(grid: Grid, words: list[_Token], counts: Counter[int]) -> Cell:
    line = words[0].line
    counts[line] += 1
    cell = text_cell(_plain(" ".join(word.text for word in words)), line, counts[line])
    if _OCTAL.fullmatch(cell.text):
        raise grid.error(cell, f"C would read {quoted(cell.text)} as octal", "write it without the 0, or with 0x")
    if len(words) > 1 and cell.numeric:
        raise grid.layout_error(cell, f"{quoted(cell.text)} is not one number", "put a comma between values")
    return cell


def _plain(text: str) -> str:
    """A word without its quotes, and a number without the letters that give its type."""
    suffixed = _SUFFIXED.fullmatch(text) if len(text) < 40 else None
    return (suffixed[1] or suffixed[2]) if suffixed else text.strip("\"'")
