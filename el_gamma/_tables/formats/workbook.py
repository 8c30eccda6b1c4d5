"""What the readers of .xlsx, .xls and .ods files have in common.

Each has `sheet_names` and `hidden_sheets`, and `load(index, source)` for one sheet, counted from 0.
"""

import re
import zipfile
from collections.abc import Callable
from typing import NamedTuple
from xml.parsers import expat

from ..cells import MAX_CELLS, Cell, Merges, Style, Styles
from ..messages import TooLargeError

MAX_UNPACKED_BYTES = 32 << 20

Attributes = dict[str, str]
StartHandler = Callable[[str, Attributes], None]
Handler = Callable[[str], None] | None


class Sheet(NamedTuple):
    """The filled cells of one sheet. `cost` is the work of loading it, in cells."""

    cells: list[Cell]
    merges: Merges
    cost: int


def unpack(archive: zipfile.ZipFile, member: str, source: str) -> bytes:
    check_unpacked_size(archive.getinfo(member).file_size, source)
    with archive.open(member) as file:
        return file.read(MAX_UNPACKED_BYTES)


def check_unpacked_size(size: int, source: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise TooLargeError(f"{source} is over the limit of {MAX_UNPACKED_BYTES >> 20} MiB unpacked", fix="split it")


def cost_of(xml: bytes) -> int:
    return len(xml) * MAX_CELLS // MAX_UNPACKED_BYTES


def styles_of(is_struck: bool, number_format: str, is_hidden: bool = False) -> Styles:
    """A per cent sign in a format multiplies by 100, unless it is quoted or escaped."""
    is_percent = "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)
    return (Style.STRUCK,) * is_struck + (Style.PERCENT,) * is_percent + (Style.HIDDEN,) * is_hidden


def xml_parser(start: StartHandler, end: Handler = None, text: Handler = None) -> expat.XMLParserType:
    """A parser that builds no tree, and so needs little memory. Elements' names come without their prefix."""

    def refuse_entities(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse_entities
    parser.StartElementHandler = lambda name, attributes: start(local_name(name), attributes)
    parser.EndElementHandler = (lambda name: end(local_name(name))) if end else None
    parser.CharacterDataHandler = text
    return parser


def local_name(name: str) -> str:
    return name.rpartition(":")[2]
