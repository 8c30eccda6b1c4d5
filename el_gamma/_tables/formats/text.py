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
_DECLARATION = re.compile(r'"?sep=([^"])"?[,;\t ]*', re.IGNORECASE)  # Excel's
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


def no_name(_: str) -> bool:
    """For a file that names no channels."""
    return False


def text_grid(source: str, text: str, is_name: IsName = no_name, max_cells: int = MAX_CELLS) -> Grid:
    """`is_name` knows the channels' names, in a file that may have them."""
    lines = text.split("\n")
    try:
        if declared := _DECLARATION.fullmatch(lines[0]):
            separator, lines[0] = declared[1], ""
        else:
            separator = _best_separator(text, lines, is_name)
        filled = re.finditer(r"\S+" if separator == " " else f"[^\n{re.escape(separator)}]+", text)
        if next(islice(filled, max_cells, None), None) or (separator != " " and text.count(separator) > MAX_CELLS):
            raise too_many_cells(source, max_cells)
        return grid_of(source, _rows(lines, separator, is_name))._replace(separator=separator)
    except csv.Error as error:
        raise RefusedError(f"{source} is not a table: {error}", fix="correct it") from error


def _best_separator(text: str, lines: list[str], is_name: IsName) -> str:
    with_numbers = (line[:_SAMPLE_WIDTH] for line in lines if _DIGIT.search(line) and not is_comment(line))
    sample = list(islice(with_numbers, _SAMPLE_LINES))
    titles = "".join(line for line in lines[:20] if not _DIGIT.search(line) and not is_comment(line))
    marks = [mark for mark in (_SEPARATORS if is_name is no_name else _SEPARATORS + _ASSIGNMENTS) if mark in text]
    fits = {mark: _fit(sample, titles, mark, is_name) for mark in marks}
    best = max(fits, key=fits.__getitem__, default="\t")
    if best == " " and "\t" in fits and fits["\t"][0]:
        # A caption such as "Table 3" has no tab, and must not count for spaces.
        table = list(dropwhile(lambda line: "\t" not in line and _starts_with_a_word(line, is_name), sample))
        if fits["\t"][:2] >= _fit(table, titles, " ", is_name)[:2]:
            return "\t"  # spaces cut wherever tabs do, but lose the empty cells and cut the titles
    return best


def _starts_with_a_word(line: str, is_name: IsName) -> bool:
    return any(word.isalpha() and not is_name(word) for word in line.split()[:1])


def _fit(sample: list[str], titles: str, separator: str, is_name: IsName) -> tuple[int, ...]:
    """How well a separator cuts a file, weightiest first. A tidy line has a number and another tidy cell."""
    tidy_lines = named_lines = untidy_cells = captions = 0
    for line in sample:
        if separator in _ASSIGNMENTS and separator not in line:
            continue
        cells = [cell for row in _rows([line], separator, is_name) for cell in row.cells.values() if cell.text]
        is_named = any(is_name(cell.text) for cell in cells)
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
    if tidy_lines:
        return tidy_lines, named_lines, -untidy_cells, separator in titles
    return 0, captions, separator in _SEPARATORS


def is_sentence(texts: list[str], is_name: IsName) -> bool:
    """Such as "A gamma of 2.2" or "grey run 1 run 2": mostly words, and no name that is followed by a number."""
    has_a_pair = any(is_name(text) and _is_number(following) for text, following in pairwise(texts))
    return 2 * sum(map(_is_number, texts)) < len(texts) and not _is_number(texts[0]) and not has_a_pair


def _is_number(text: str) -> bool:
    return looks_numeric(text) or BARE_HEX.fullmatch(text) is not None


def _is_tidy(text: str, separator: str, is_name: IsName) -> bool:
    if separator == "\t" and (not _DIGIT.search(text) or _ONE_WORD.fullmatch(_SPACE_WITHIN_A_WORD.sub("", text))):
        return True
    is_a_label = is_name is not no_name and SPACED_LABEL.fullmatch(text) and not is_name(text.split()[0])
    return bool(_ONE_WORD.fullmatch(text) or is_name(text) or is_a_label)


def _rows(lines: list[str], separator: str, is_name: IsName) -> Iterator[Row]:
    # A stray quote in a comment must not swallow the rows after it.
    lines = [line.replace('"', "") if '"' in line and is_comment(line) else line for line in lines]
    if separator == " ":
        return _spaced_rows(lines, is_name)
    is_assigned = separator in _ASSIGNMENTS and is_name is not no_name
    return _assigned_rows(lines, separator, is_name) if is_assigned else _separated_rows(lines, separator)


def _row(number: int, line: int, texts: list[str], cells_before: int = 0) -> Row:
    return Row(number, {at: text_cell(text, line, cells_before + at) for at, text in enumerate(texts, 1) if text})


def _separated_rows(lines: list[str], separator: str) -> Iterator[Row]:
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
    name, *pieces = _TRAILING_COMMENT.split(line, maxsplit=1)[0].split(mark)
    if is_comment(line) or not pieces:  # or a title, or a row that is written another way, perhaps with a decimal comma
        yield [line] if is_comment(line) else line.split(next((mark for mark in "\t;" if mark in line), ","))
        return
    for piece in pieces[:-1]:  # a value, and then the next name
        cut = max(map(piece.rstrip().rfind, ",; \t")) + 1
        yield [name.strip(' \t"'), piece[:cut].strip(' \t",;')]
        name = piece[cut:]
    yield [name.strip(' \t"'), pieces[-1].strip(' \t",;')]


def _spaced_rows(lines: list[str], is_name: IsName) -> Iterator[Row]:
    """Words with spaces between them. Where they stand in columns, a gap is an empty cell."""
    full_row: list[_Word] = []
    for number, line in enumerate(lines, 1):
        words = _words(line, is_name)
        texts = [word.text for word in words]
        if is_comment(line):
            pass
        elif _could_be_titles(line, texts, is_name):
            following = (text for text in lines[number : number + 3] if text.strip() and not is_comment(text))
            texts = _titles(line, words, next(following, ""), is_name)
            full_row = [] if len(words) > 1 else full_row
        elif len(words) < len(full_row) and "  " in line:
            aligned = _aligned(words, full_row)  # if each cell stands beneath its like, and otherwise from the left
            pairs = zip(aligned, full_row, strict=False)
            if aligned and all(looks_numeric(text) == looks_numeric(above.text) for text, above in pairs if text):
                texts = aligned
        else:
            full_row = words[:_MAX_ALIGNED_WORDS]
        yield _row(number, number, texts)


def _words(line: str, is_name: IsName) -> list[_Word]:
    indent = len(line) - len(line.lstrip())
    line = line.strip()
    comment = None if is_comment(line) else _TRAILING_COMMENT.search(line)
    if comment and any(map(looks_numeric, line[: comment.start()].split())):
        line = line[: comment.start()]
    words: list[_Word] = []
    for found in _WORD.finditer(line):
        text = found[0].strip('"') if found[0].startswith('"') else _SPACE_WITHIN_A_WORD.sub("", found[0]).strip('"')
        word = _Word(text, indent + found.start(), indent + found.end())
        if len(words) == 1 and not is_name(words[0].text) and is_name(f"{words[0].text} {text}"):
            word = _Word(f"{words[0].text} {text}", words.pop().start, word.end)  # a name with a space in it
        words.append(word)
    return words


def _could_be_titles(line: str, texts: list[str], is_name: IsName) -> bool:
    """Titles such as "run 1" have numbers in them, so only wide gaps can keep those apart."""
    has_gaps = "  " in line.strip() and not any(map(looks_numeric, _PHRASE.findall(line)))
    return not any(map(_is_number, texts)) or (has_gaps and is_sentence(texts, is_name))


def _titles(line: str, words: list[_Word], next_line: str, is_name: IsName) -> list[str]:
    """Wide gaps can keep titles of several words apart, and show that a column has no title."""
    beneath = _words(next_line[:_SAMPLE_WIDTH], is_name)
    phrases = _PHRASE.findall(line)
    *cells, last = _PHRASE.findall(next_line[:_SAMPLE_WIDTH]) or ["0"]
    ends_in_a_note = len(cells) + 1 == len(phrases) and " " not in "".join(cells) and not looks_numeric(last.split()[0])
    if 1 < len(phrases) < len(words) and (len(phrases) == len(beneath) or ends_in_a_note):
        return phrases
    could_be_aligned = len(words) < len(beneath) and "  " in next_line.strip()
    if could_be_aligned and (aligned := _aligned(words, beneath)):
        return aligned
    if len(words) == len(beneath) - 1 and words and words[0].start > beneath[0].start:
        return ["", *(word.text for word in words)]  # indented, since the first column has no title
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
