"""Changing some lines of a user's file, while every other byte stays as their editor saved it."""

import re
from contextlib import suppress
from difflib import SequenceMatcher
from encodings.aliases import aliases

from .._base.errors import RefusedError
from .._base.files import PathLike, decode

_UNICODE = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_MARK_AND_BODY = re.compile(r"(\ufeff*)(.*?)([\x1a\0]*)", re.DOTALL)  # and DOS's end-of-file marks
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_BEFORE_A_COMMENT = re.compile(r"^[^#\n]+", re.MULTILINE)
_LINE_END = re.compile(r"\r\n|\r|\n")


class SavedText:
    """`text` is the file as the TOML reader sees it. `encode` turns an edit of that back into bytes."""

    def __init__(self, data: bytes, path: PathLike) -> None:
        decoded = decode(data, path)
        self._encoding = _encoding_of(data, decoded, path)
        self._mark, body, self._ending = _split(data.decode(self._encoding))
        self._line_end = next(iter(_LINE_END.findall(body)), "\n")
        if not decoded.endswith("\n"):
            body, decoded = body + self._line_end, decoded + "\n"
        self._lines: list[str] = _LINE.findall(body)
        self.text = _BEFORE_A_COMMENT.sub(lambda keys: keys[0].replace("\xa0", " "), decoded)  # as the reader does

    def encode(self, edited: str) -> bytes:
        """The file with these edits, in its own encoding and line ends."""
        old, new = _LINE.findall(self.text), _LINE.findall(edited)
        lines: list[str] = []
        for change, old_start, old_end, new_start, new_end in SequenceMatcher(None, old, new, False).get_opcodes():
            if change == "equal":
                lines += self._lines[old_start:old_end]
                continue
            is_at_a_tables_end = change == "insert" and "".join(old[old_end:][:1]).lstrip().startswith("[")
            place = _above_the_last_comments(lines) if is_at_a_tables_end else len(lines)
            lines[place:place] = [line.replace("\n", self._line_end) for line in new[new_start:new_end]]
        return "".join([self._mark, *lines, self._ending]).encode(self._encoding)


def _above_the_last_comments(lines: list[str]) -> int:
    """The comments and blank lines before a table's title belong to it, so new keys go above them."""
    place = len(lines)
    while place > 0 and lines[place - 1].strip()[:1] in ("", "#"):
        place -= 1
    return place


def _split(text: str) -> tuple[str, ...]:
    parts = _MARK_AND_BODY.fullmatch(text)
    assert parts is not None
    return parts.groups()


def _encoding_of(data: bytes, decoded: str, path: PathLike) -> str:
    """An encoding that gives the text that the reader saw, and from it the same bytes again."""
    for encoding in (*_UNICODE, *sorted(set(aliases.values()))):
        with suppress(UnicodeError, LookupError):
            text = data.decode(encoding)
            if _LINE_END.sub("\n", _split(text)[1]) == decoded and text.encode(encoding) == data:
                return encoding
    raise RefusedError(f"{path} cannot be edited in its present encoding", fix="save it again as UTF-8")
