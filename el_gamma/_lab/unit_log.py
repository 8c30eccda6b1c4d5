"""The CSV file to which `verify` adds a row for each channel of each unit."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterable, Sequence

from .._base.errors import RefusedError
from .._base.files import PathLike, cannot_write, check_output_file, save_elsewhere
from .._tables.export import csv_encoding

_TITLES = "time,serial,adapter,channel,expected,measured,tolerance,result"
_MONTHS = "jan|feb|mar|mrz|apr|may|mai|jun|jul|aug|sep|oct|okt|nov|dec|dez"
_CONVERTED_BY_A_SPREADSHEET = re.compile(rf"[\W\d]|({_MONTHS})[a-z]*\W*\d|(true|false)$", re.IGNORECASE)


def check_unit_log(path: PathLike) -> None:
    """Raise RefusedError unless rows can be added there."""
    check_output_file(path, "table")
    if os.path.isfile(path):
        try:
            with open(path, "rb") as file:
                first_line = file.readline(1000).removeprefix(codecs.BOM_UTF8)
        except OSError as error:
            raise cannot_write(path, error) from error
        if first_line and not first_line.replace(b'"', b"").startswith(_TITLES.encode()):
            raise RefusedError(f"{path} is not a log of units, which begins {_TITLES}", fix="name another file")


def add_to_unit_log(path: PathLike, rows: Iterable[Sequence[str]]) -> None:
    """In one write, so that two benches can share a log. If that fails, the rows are saved under another name."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    text = buffer.getvalue()
    whole = f"{_TITLES}\n{text}"
    try:
        with open(path, "a+b") as file:
            if file.tell() == 0:
                file.write(whole.encode(csv_encoding(whole)))
            else:
                file.seek(-1, os.SEEK_END)
                file.write((text if file.read(1) == b"\n" else f"\n{text}").encode())
    except OSError as error:
        raise save_elsewhere(path, whole, error, csv_encoding(whole)) from error


def as_spreadsheet_text(text: str) -> str:
    """An apostrophe keeps 0042, 1E5, MAR-1 and =A1 from being read as a number, a date or a formula."""
    return f"'{text}" if _CONVERTED_BY_A_SPREADSHEET.match(text) else text
