"""Reading what users save, and writing files whole."""

import codecs
import itertools
import os
import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, Literal

from . import system
from .errors import HardwareError, RefusedError

PathLike = str | os.PathLike[str]
MAX_BYTES = 2 << 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp1251", "cp1250", "mac_roman")


def read_bytes(path: PathLike) -> bytes:
    """A user's file. The name - stands for standard input."""
    try:
        with _opened(path) as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        if system.is_open_elsewhere(Path(path)):
            raise RefusedError(f"cannot read {path}: it is open in another program", fix="close it there") from error
        raise RefusedError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise RefusedError(
            f"{path} is over the limit of {MAX_BYTES >> 20} MiB", fix="save just the part that is needed"
        )
    return data


def _opened(path: PathLike) -> AbstractContextManager[BinaryIO]:
    if path != "-":
        return open(path, "rb")
    if sys.stdin is None:
        raise RefusedError("- stands for standard input, which is closed", fix="name a file")
    return nullcontext(sys.stdin.buffer)


def decode(data: bytes, path: PathLike, expected: Iterable[str] = ()) -> str:
    """Decode text, with every line end as \\n.

    Numbers and pin names are ASCII in every code page, so the choice of page cannot change a value.
    The page in which most of the `expected` words appear wins.
    """
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise RefusedError(f"{path} is not whole {encoding} text", fix="save it again as UTF-8") from error
        text = _decode_code_page(data.removeprefix(codecs.BOM_UTF8), expected)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise RefusedError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) <= len(data) // 8:
        return "utf-8"
    # In UTF-16, every other byte of ASCII text is zero.
    return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"


def _decode_code_page(data: bytes, expected: Iterable[str]) -> str:
    pages = list(_CODE_PAGES)
    # In a two-byte page, a character's second byte can look like a backslash or a bar. So try those pages first.
    if re.search(rb"[\x80-\xff]{4}|([\x81-\x9f].){2}|[\x81-\x9f]\\", data):
        pages.append(pages.pop(0))
    readings = []
    for page in pages:
        with suppress(UnicodeDecodeError):
            readings.append(data.decode(page))
    words = [word.casefold() for word in expected if not word.isascii()]

    def words_found(reading: str) -> int:
        folded = reading.casefold()
        return sum(word in folded for word in words)

    return max(readings, key=words_found)


def replace_file(path: Path, data: bytes, mode: int | None = None, durable: bool = False) -> None:
    """Write a file so that a crash leaves the old one or the new one, never a part.

    With `durable`, it is the new one even after a power cut. On Windows, a file that another program keeps open cannot
    be replaced. It is then overwritten, if that program allows it, and a crash leaves the whole text in the draft.
    """
    draft = _draft_of(path)
    try:
        draft.unlink(missing_ok=True)  # left by a killed process that had this one's number
        _write_to_disk(draft, "xb", data)  # or a power cut could leave the new name on an empty file
        if mode is not None:
            draft.chmod(mode)
        try:
            system.retry_while_in_use(lambda: draft.replace(path))
        except PermissionError:
            if not system.is_open_elsewhere(path):
                raise
            _write_to_disk(path, "wb", data)
            draft.unlink()
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    if durable:
        system.sync_name(path)


def _write_to_disk(path: Path, mode: Literal["xb", "wb"], data: bytes) -> None:
    with open(path, mode) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}")


def check_output_file(path: PathLike, kind: Literal["table", "picture"] | None = None) -> None:
    """Check that a file could be written, without changing it. Call it before long work.

    Args:
        path: The file.
        kind: "table" also refuses a workbook's suffix, and "picture" any but .png and .svg.

    Raises:
        RefusedError: It could not be written.
    """
    target = Path(path)
    if kind == "table" and target.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise RefusedError(f"{path}: tables are written as CSV, which any spreadsheet opens", fix="name the file .csv")
    if kind == "picture" and target.suffix.lower() not in (".png", ".svg"):
        raise RefusedError(f"{path}: pictures are written as PNG or SVG", fix="name the picture .png or .svg")
    if os.path.isdir(target):
        raise RefusedError(f"cannot write {path}: it is a folder", fix="name a file")
    if _is_pipe_or_device(target):
        return
    try:
        if target.exists():
            os.close(os.open(target, os.O_WRONLY))
        draft = _draft_of(target.resolve())
        try:
            draft.write_bytes(b"\n")  # only a real write finds a full disk
        finally:
            system.retry_while_in_use(lambda: draft.unlink(missing_ok=True))
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: PathLike, error: OSError) -> RefusedError:
    """The refusal for an output file. Windows says "permission denied" of one that is open in Excel."""
    if system.is_open_elsewhere(Path(path)):
        return RefusedError(f"cannot write {path}: it is open in another program", fix="close it there")
    return RefusedError(f"cannot write {path}: {error.strerror}")


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """Write a file that the user named."""
    try:
        target = Path(path)
        if target.exists() and not target.is_file():
            target.write_bytes(text.encode(encoding))  # a pipe or a device cannot be replaced
        else:
            replace_file(target.resolve(), text.encode(encoding))
    except OSError as error:
        raise cannot_write(path, error) from error


def write_results(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """As `write_text`, for what the user has waited for: if the file cannot be written, see `save_elsewhere`."""
    try:
        write_text(path, text, encoding)
    except RefusedError as error:
        raise save_elsewhere(path, text, error, encoding) from error


def save_elsewhere(path: PathLike, text: str, error: OSError | RefusedError, encoding: str = "utf-8") -> HardwareError:
    """Save what could not be written as NAME-2.csv, beside the file or else among the temporary files.

    The error that it returns gives that name. Raise it: a script must not go on with the file of an earlier run.
    """
    import tempfile

    target = Path(path)
    refusal = cannot_write(path, error) if isinstance(error, OSError) else error
    for is_beside in (False,) if _is_pipe_or_device(target) else (True, False):
        with suppress(OSError):
            folder = target.parent if is_beside else Path(tempfile.gettempdir())
            names = (folder / f"{target.stem}-{number}{target.suffix}" for number in itertools.count(2))
            spare = next(name for name in names if not os.path.lexists(name))
            replace_file(spare, text.encode(encoding))
            return HardwareError(refusal.problem, fix=f"the results are in {spare} instead")
    return HardwareError(refusal.problem, fix=refusal.fix)


def _is_pipe_or_device(path: Path) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)
