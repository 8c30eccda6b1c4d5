"""What differs between a terminal and Windows' console: the output's encoding, a closed pipe, and reading keys."""

import codecs
import errno
import io
import os
import re
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress

import click

_DOUBLE_BYTE_CODE_PAGES = ("cp932", "gbk", "cp949", "cp950")
_ONE_KEY = re.compile(
    r"""
      \x1b \[ [\d;]* [\w~]    # a terminal's escape sequence
    | \x1b O \w               # the same, in its application mode
    | [\x00\xe0] .            # a special key of the Windows console: \x00 on the keypad, \xe0 beside it
    | .
    """,
    re.DOTALL | re.VERBOSE,
)
_SPELLINGS = {
    "up": ("\x1b[A", "\x1bOA", "\xe0H", "\x00H"),
    "down": ("\x1b[B", "\x1bOB", "\xe0P", "\x00P"),
    "right": ("\x1b[C", "\x1bOC", "\xe0M", "\x00M"),
    "left": ("\x1b[D", "\x1bOD", "\xe0K", "\x00K"),
    "page up": ("\x1b[5~", "\xe0I", "\x00I"),
    "page down": ("\x1b[6~", "\xe0Q", "\x00Q"),
    "enter": ("\r", "\n"),
    "escape": ("\x1b",),
}
_KEY_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}


def prepare_output() -> None:
    """See that printing a label can neither fail nor, where it can be helped, lose its letters."""
    if sys.stdout is None:  # it was closed, as by >&-
        sys.stdout = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115 - for as long as the program runs
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and _has_a_small_code_page(stream):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def _has_a_small_code_page(stream: io.TextIOWrapper) -> bool:
    """Windows gives redirected output its legacy code page. East Asia's are large, and PowerShell expects them."""
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        return codecs.lookup(stream.encoding).name not in _DOUBLE_BYTE_CODE_PAGES
    return False


def is_closed_pipe(error: BaseException) -> bool:
    """Whether the reader of our output has gone. Windows reports that as an invalid argument."""
    if sys.platform == "win32" and type(error) is OSError and error.errno == errno.EINVAL:
        if any(frame.f_code is click.echo.__code__ for frame, _ in traceback.walk_tb(error.__traceback__)):
            return True
        try:
            sys.stdout.flush()  # what another writer could not write is still in the buffer
        except OSError:
            return True
    return isinstance(error, BrokenPipeError)


def discard_output() -> None:
    """Python flushes standard output as it exits, and would complain of the closed pipe there."""
    with suppress(OSError), open(os.devnull, "w", encoding="utf-8") as null:
        os.dup2(null.fileno(), sys.stdout.fileno())


def read_keys() -> Iterator[str]:
    """Each key as it is pressed: a character, or a name such as "page up"."""
    for typed in _typed():
        yield from (_KEY_NAMES.get(key, key) for key in _ONE_KEY.findall(typed))


def _typed() -> Iterator[str]:
    if not sys.stdin.isatty():
        yield sys.stdin.read()
        return
    try:
        while typed := _wait_for_key():
            yield typed
    except EOFError:
        return


def _wait_for_key() -> str:
    if sys.platform == "win32":
        import msvcrt

        while not msvcrt.kbhit():  # no signal would end the read itself
            time.sleep(0.02)
    return click.getchar()
