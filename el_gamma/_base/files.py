"""Reading what users save, and writing files whole."""

import codecs
import os
import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, Literal

from .errors import RefusedError

PathLike = str | os.PathLike[str]
MAX_BYTES = 2 << 20

_MARKS = (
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
        raise RefusedError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise RefusedError(f"{path} is over the limit of {MAX_BYTES >> 20} MiB; save just the part that is needed")
    return data


def _opened(path: PathLike) -> AbstractContextManager[BinaryIO]:
    if path != "-":
        return open(path, "rb")
    if sys.stdin is None:
        raise RefusedError("- stands for standard input, which is closed; name a file")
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
            raise RefusedError(f"{path} is not whole {encoding} text; save it again as UTF-8") from error
        text = _decode_code_page(data.removeprefix(codecs.BOM_UTF8), expected)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise RefusedError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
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

    With `durable`, it is the new one even after a power cut.
    """
    draft = _draft_of(path)
    try:
        draft.unlink(missing_ok=True)  # left by a killed process that had this one's number
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the new name on an empty file
        if mode is not None:
            draft.chmod(mode)
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    if durable:
        sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and some file systems cannot sync one
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def check_output_file(path: PathLike, kind: Literal["table", "picture"] | None = None) -> None:
    """Raise RefusedError if a file of this kind could not be written there. Call it before long work."""
    target = Path(path)
    if kind == "table" and target.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise RefusedError(f"{path}: tables are written as CSV, which any spreadsheet opens; name the file .csv")
    if kind == "picture" and target.suffix.lower() not in (".png", ".svg"):
        raise RefusedError(f"{path}: name the picture .png or .svg")
    if os.path.isdir(target):
        raise RefusedError(f"cannot write {path}: it is a folder; name a file")
    if os.path.exists(target) and not os.path.isfile(target):
        return  # a pipe or a device
    try:
        if target.exists():
            os.close(os.open(target, os.O_WRONLY))
        draft = _draft_of(target.resolve())
        try:
            draft.write_bytes(b"\n")  # only a real write finds a full disk
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RefusedError(f"cannot write {path}: {error.strerror}") from error


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}")


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """Write a file that the user named."""
    try:
        target = Path(path)
        if target.exists() and not target.is_file():
            target.write_bytes(text.encode(encoding))  # a pipe or a device cannot be replaced
        else:
            replace_file(target.resolve(), text.encode(encoding))
    except OSError as error:
        raise RefusedError(f"cannot write {path}: {error.strerror}") from error
