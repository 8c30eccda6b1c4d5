"""The cells of a text file, whatever separates them."""

import csv
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import dropwhile, islice, pairwise
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..cells import COMMENT_MARK, MAX_CELLS, Grid, Row, grid_of, is_comment, looks_numeric, text_cell, too_many_cells
from ..vocabulary import BARE_HEX, SPACED_LABEL

IsName = Callable[[str], bool]

_SEPARATORS = "\t;,| "  # of two that fit equally well, the earlier is taken
_ASSIGNMENTS = "=:"
_SAMPLE_LINES = 200
_SAMPLE_WIDTH = 2000
_MAX_ALIGNED_WORDS = 50
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)  # Excel's
_DIGIT = re.compile(r"\d")
_ONE_WORD = re.compile(r"[^\s,;=|]+")
# A word keeps its unit, and what follows it in brackets, unless that is a number.
_WORD = re.compile(r'"[^"]*"|(?:^# )?\S+(?:(?<=\d) m?V\b\S*| [(\[](?![\d.,]+\)|0x\w)\S*)*')
_SPACE_WITHIN_A_WORD = re.compile(r" (?=m?V\b|[(\[])|(?<=^#) ")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_TRAILING_COMMENT = re.compile(rf"\s{COMMENT_MARK}(?!#)")


class _Word(NamedTuple):
    text: str
    start: int
    end: int


class _Fit(NamedTuple):
    """How well a separator cuts a file. The fields are in the order of their weight."""

    tidy_lines: int  # cut into a number and another tidy cell
    named_lines: int  # of those, with a channel's name
    tidiness: int  # less one for each untidy cell in them
    cuts_titles: bool  # it cuts a line that has no digit
    captions: int  # sentences and definitions, which any file may have; counts only if no line is tidy
    appears: bool  # counts only if no line is tidy


def text_grid(source: str, text: str, is_name: IsName | None = None, max_cells: int = MAX_CELLS) -> Grid:
    """`is_name` knows the channels' names, in a file that may have them."""
    if sum(map(text.count, "\n,;\t")) > MAX_CELLS:
        raise too_many_cells(source)
    lines = text.split("\n")
    try:
        if declared := _DECLARATION.fullmatch(lines[0]):
            separator, lines[0] = declared[1], ""
        else:
            separator = _best_separator(text, lines, is_name)
        _refuse_too_many_cells(source, text, separator, max_cells)
        return grid_of(source, _rows(lines, separator, is_name))._replace(separator=separator)
    except csv.Error as error:
        raise RefusedError(f"{source} is not a table: {error}") from error


def _refuse_too_many_cells(source: str, text: str, separator: str, max_cells: int) -> None:
    """They are counted before any is made, which is quick and needs no memory."""
    if separator != " " and text.count(separator) > MAX_CELLS:
        raise too_many_cells(source)
    filled = re.finditer(r"\S+" if separator == " " else f"[^\n{re.escape(separator)}]+", text)
    if next(islice(filled, max_cells, None), None):
        raise too_many_cells(source, max_cells)


def _best_separator(text: str, lines: list[str], is_name: IsName | None) -> str:
    with_numbers = (line[:_SAMPLE_WIDTH] for line in lines if _DIGIT.search(line) and not is_comment(line))
    sample = list(islice(with_numbers, _SAMPLE_LINES))
    titles = "".join(line for line in lines[:20] if not _DIGIT.search(line) and not is_comment(line))
    marks = [mark for mark in (_SEPARATORS + _ASSIGNMENTS if is_name else _SEPARATORS) if mark in text]
    fits = {mark: _fit(sample, titles, mark, is_name) for mark in marks}
    best = max(fits, key=fits.__getitem__, default="\t")
    if best == " " and "\t" in fits and fits["\t"].tidy_lines:
        table = list(dropwhile(lambda line: _is_a_caption_without_tabs(line, is_name), sample))
        if fits["\t"][:2] >= _fit(table, titles, " ", is_name)[:2]:
            return "\t"  # spaces cut wherever tabs do, but lose the empty cells and cut the titles
    return best


def _is_a_caption_without_tabs(line: str, is_name: IsName | None) -> bool:
    """Such as "Table 3"."""
    word = next(iter(line.split()), "")
    return "\t" not in line and word.isalpha() and not (is_name and is_name(word))


def _fit(sample: list[str], titles: str, separator: str, is_name: IsName | None) -> _Fit:
    tidy_lines = named_lines = untidy_cells = captions = 0
    for line in sample:
        if separator in _ASSIGNMENTS and separator not in line:
            continue
        cells = [cell for row in _rows([line], separator, is_name) for cell in row.cells.values() if cell.text]
        is_named = is_name is not None and any(is_name(cell.text) for cell in cells)
        if not any(cell.numeric or (is_named and BARE_HEX.fullmatch(cell.text)) for cell in cells):
            continue
        is_a_definition = separator in _ASSIGNMENTS and not is_named  # such as REFH=14.7
        if is_a_definition or (separator == " " and is_sentence([cell.text for cell in cells], is_name)):
            captions += 1
            continue
        tidy = sum(cell.numeric or _is_tidy(cell.text, separator, is_name) for cell in cells)
        if tidy >= 2:
            tidy_lines += 1
            named_lines += is_named
            untidy_cells += len(cells) - tidy
    cuts_titles = tidy_lines > 0 and separator in titles
    appears = not tidy_lines and separator in _SEPARATORS
    return _Fit(tidy_lines, named_lines, -untidy_cells, cuts_titles, 0 if tidy_lines else captions, appears)


def is_sentence(texts: list[str], is_name: IsName | None) -> bool:
    """Such as "A gamma of 2.2" or "grey run 1 run 2": mostly words, and no name that is followed by a number."""
    if not texts or _is_number(texts[0]):
        return False
    if is_name and any(is_name(text) and _is_number(following) for text, following in pairwise(texts)):
        return False
    return 2 * sum(map(_is_number, texts)) < len(texts)


def _is_number(text: str) -> bool:
    return looks_numeric(text) or BARE_HEX.fullmatch(text) is not None


def _is_tidy(text: str, separator: str, is_name: IsName | None) -> bool:
    if _ONE_WORD.fullmatch(text):
        return True
    if separator == "\t" and (not _DIGIT.search(text) or _ONE_WORD.fullmatch(_SPACE_WITHIN_A_WORD.sub("", text))):
        return True
    if is_name is None:
        return False
    return is_name(text) or (bool(SPACED_LABEL.fullmatch(text)) and not is_name(text.split()[0]))


def _rows(lines: list[str], separator: str, is_name: IsName | None) -> Iterator[Row]:
    # A stray quote in a comment must not swallow the rows after it.
    lines = [line.replace('"', "") if '"' in line and is_comment(line) else line for line in lines]
    if separator == " ":
        return _spaced_rows(lines, is_name)
    if separator in _ASSIGNMENTS and is_name:
        return _assigned_rows(lines, separator, is_name)
    return _separated_rows(lines, separator)


def _row(number: int, line: int, texts: list[str], cells_before: int = 0) -> Row:
    return Row(number, {at: text_cell(text, line, cells_before + at) for at, text in enumerate(texts, 1) if text})


def _separated_rows(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == '"':
        raise csv.Error("a quote cannot be the separator")
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 1
    for texts in reader:
        if reader.line_num > start and sum(line.count('"') for line in lines[start - 1 : reader.line_num]) % 2:
            raise csv.Error(f"the quote opened on line {start} is never closed")
        yield _row(start, start, texts)
        start = reader.line_num + 1


def _assigned_rows(lines: list[str], usual_mark: str, is_name: IsName) -> Iterator[Row]:
    """Lines such as A=12.4. Where a line holds several, each is a row."""
    number = 0
    for line, text in enumerate(lines, 1):
        mark = next((mark for mark in _ASSIGNMENTS if mark in text and is_name(text.split(mark)[0])), usual_mark)
        for count, texts in enumerate(_assignments(text, mark)):
            number += 1
            yield _row(number, line, texts, 2 * count)


def _assignments(line: str, mark: str) -> Iterator[list[str]]:
    if is_comment(line):
        yield [line]
        return
    name, *pieces = _TRAILING_COMMENT.split(line, maxsplit=1)[0].split(mark)
    if not pieces:
        # A title, a header, or a row that is written another way. A comma may be its decimal mark.
        yield line.split(next((mark for mark in "\t;" if mark in line), ","))
        return
    for piece in pieces[:-1]:  # a value, and then the next name
        cut = max(map(piece.rstrip().rfind, ",; \t")) + 1
        yield [name.strip(' \t"'), piece[:cut].strip(' \t",;')]
        name = piece[cut:]
    yield [name.strip(' \t"'), pieces[-1].strip(' \t",;')]


def _spaced_rows(lines: list[str], is_name: IsName | None) -> Iterator[Row]:
    """Words with spaces between them. Where they stand in columns, a gap is an empty cell."""
    full_row: list[_Word] = []
    for number, line in enumerate(lines, 1):
        words = _words(line, is_name)
        if is_comment(line):
            texts = [word.text for word in words]
        elif _could_be_titles(line, words, is_name):
            following = (text for text in lines[number : number + 3] if text.strip() and not is_comment(text))
            texts = _titles(line, words, next(following, ""), is_name)
            full_row = [] if len(words) > 1 else full_row
        elif len(words) < len(full_row) and "  " in line:
            texts = _short_row(words, full_row)
        else:
            texts, full_row = [word.text for word in words], words[:_MAX_ALIGNED_WORDS]
        yield _row(number, number, texts)


def _words(line: str, is_name: IsName | None) -> list[_Word]:
    indent = len(line) - len(line.lstrip())
    line = line.strip()
    comment = None if is_comment(line) else _TRAILING_COMMENT.search(line)
    if comment and any(map(looks_numeric, line[: comment.start()].split())):
        line = line[: comment.start()]
    words: list[_Word] = []
    for found in _WORD.finditer(line):
        text = found[0].strip('"') if found[0].startswith('"') else _SPACE_WITHIN_A_WORD.sub("", found[0]).strip('"')
        word = _Word(text, indent + found.start(), indent + found.end())
        if is_name and len(words) == 1 and not is_name(words[0].text) and is_name(f"{words[0].text} {text}"):
            word = _Word(f"{words[0].text} {text}", words.pop().start, word.end)  # a name with a space in it
        words.append(word)
    return words


def _could_be_titles(line: str, words: list[_Word], is_name: IsName | None) -> bool:
    """Titles such as "run 1" have numbers in them, so only wide gaps can keep those apart."""
    texts = [word.text for word in words]
    if not any(map(_is_number, texts)):
        return True
    has_lone_number = any(map(looks_numeric, _PHRASE.findall(line)))
    return "  " in line.strip() and not has_lone_number and is_sentence(texts, is_name)


def _titles(line: str, words: list[_Word], next_line: str, is_name: IsName | None) -> list[str]:
    """Wide gaps can keep titles of several words apart, and show that a column has no title."""
    beneath = _words(next_line[:_SAMPLE_WIDTH], is_name)
    phrases = _PHRASE.findall(line)
    if 1 < len(phrases) < len(words) and len(phrases) in (len(beneath), _columns_up_to_a_note(next_line)):
        return phrases
    could_be_aligned = len(words) < len(beneath) and "  " in next_line.strip()
    if could_be_aligned and (aligned := _aligned(words, beneath)):
        return aligned
    if len(words) == len(beneath) - 1 and words and words[0].start > beneath[0].start:
        return ["", *(word.text for word in words)]  # indented, since the first column has no title
    return [word.text for word in words]


def _columns_up_to_a_note(line: str) -> int:
    """How many cells a row has, if they are single words with wide gaps between them, and then a note. Otherwise 0."""
    phrases = _PHRASE.findall(line[:_SAMPLE_WIDTH])
    is_note = bool(phrases) and not looks_numeric(phrases[-1].split()[0])
    return len(phrases) if is_note and not any(" " in phrase for phrase in phrases[:-1]) else 0


def _short_row(words: list[_Word], full_row: list[_Word]) -> list[str]:
    """Each cell beneath its like in the full row, if all are, and otherwise from the left."""
    texts = _aligned(words, full_row)
    pairs = zip(texts, full_row, strict=False)
    if texts and all(looks_numeric(text) == looks_numeric(above.text) for text, above in pairs if text):
        return texts
    return [word.text for word in words]


def _aligned(words: list[_Word], others: list[_Word]) -> list[str]:
    """For each of the others, the word that is in line with it, or "". Empty unless every word has its own."""
    texts = [""] * len(others)
    ends = [other.end for other in others]
    for word in words:
        index = bisect_right(ends, word.start)
        overlapping = [other for other in others[index : index + 2] if other.start < word.end]
        if len(overlapping) != 1 or texts[index]:
            return []
        texts[index] = word.text
    return texts
