"""What the readers of .xlsx, .xls and .ods files have in common."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol
from xml.parsers import expat

from ..._base.errors import GammaError, RefusedError
from ..cells import Cell, Merges, TooLargeError, shortened

MAX_UNPACKED_BYTES = 32 << 20

Attributes = dict[str, str]


class Sheet(NamedTuple):
    """The filled cells of one sheet. `cost` is the work of loading it, in cells."""

    cells: list[Cell]
    merges: Merges
    cost: int


class Workbook(Protocol):
    """An open workbook. No sheet is loaded until it is asked for."""

    sheet_names: list[str]

    def load(self, index: int, source: str) -> Sheet:
        """One sheet, counted from 0. `source` names it in errors."""


class Listener(Protocol):
    """Is told of an XML file's elements as they pass. Names come without their prefix."""

    def start(self, name: str, attributes: Attributes) -> None: ...

    def end(self, name: str) -> None: ...

    def text(self, text: str) -> None: ...


@contextmanager
def refusing_damage(source: str) -> Iterator[None]:
    """A damaged workbook can fail in any way, deep inside a library."""
    try:
        yield
    except (GammaError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        cause = shortened(str(error)) or type(error).__name__
        raise RefusedError(f"{source} is not a spreadsheet that can be read ({cause}); save it again") from error


def unpack(archive: zipfile.ZipFile, member: str, source: str) -> bytes:
    if archive.getinfo(member).file_size > MAX_UNPACKED_BYTES:
        raise too_large_unpacked(source)
    with archive.open(member) as file:
        return file.read(MAX_UNPACKED_BYTES)


def too_large_unpacked(source: str) -> TooLargeError:
    limit = f"{MAX_UNPACKED_BYTES >> 20} MiB unpacked"
    return TooLargeError(f"{source} is over the limit of {limit}; save just the part that is needed")


def xml_parser(start: Callable[[str, Attributes], None]) -> expat.XMLParserType:
    """A parser that builds no tree, and so needs little memory."""

    def refuse_entities(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse_entities
    parser.StartElementHandler = lambda name, attributes: start(local_name(name), attributes)
    return parser


def stream_xml(xml: bytes, listener: Listener) -> None:
    parser = xml_parser(listener.start)
    parser.EndElementHandler = lambda name: listener.end(local_name(name))
    parser.CharacterDataHandler = listener.text
    parser.Parse(xml, True)


def local_name(name: str) -> str:
    return name.rpartition(":")[2]
