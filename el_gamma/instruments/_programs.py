"""Running other programs: without a shell, and with a timeout."""

import os
import shlex
import shutil
import subprocess
import tempfile
from typing import IO

from .._base.errors import HardwareError, RefusedError
from .._base.values import is_number

_LONGEST_TIMEOUT_S = 86_400
_MOST_OUTPUT_BYTES = 1 << 16


def check_timeout(timeout_s: float) -> None:
    if not is_number(timeout_s) or not 0 < timeout_s <= _LONGEST_TIMEOUT_S:
        raise RefusedError(f"the timeout must be above 0 and at most {_LONGEST_TIMEOUT_S} seconds; found {timeout_s}")


def split_words(text: str, option: str) -> list[str]:
    """Split text as a shell would. `option` is where the user gave it, such as "--meter"."""
    escaped = text.replace("\\", "\\\\") if os.name == "nt" else text  # there, a backslash is part of a path
    try:
        return shlex.split(escaped)
    except ValueError as error:
        raise RefusedError(f"{option} {text!r}: {error}") from error


def split_command(command: str, option: str) -> list[str]:
    """As `split_words`, and the first word must be a program."""
    words = split_words(command, option)
    program = words[0] if words else ""
    if shutil.which(program) is None:
        raise RefusedError(f"{option}: there is no program {program!r}; give its path. No shell is used")
    return words


def run(words: list[str], role: str, timeout_s: float) -> str:
    """Run a program to its end, and return what it printed. `role` says in errors what it is."""
    who = f"the {role} {words[0]}"
    # Files, not pipes: a viewer that the program leaves running would hold a pipe open.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            done = subprocess.run(words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, timeout=timeout_s)
        except subprocess.TimeoutExpired:
            raise HardwareError(f"{who} took over {timeout_s:g} s; check it, or raise --timeout") from None
        except OSError as error:
            raise HardwareError(f"cannot run {who}: {error.strerror}") from error
        printed, complaints = _end_of(output), _end_of(errors)
    if done.returncode == 0:
        return printed
    problem = f"{who} failed with status {done.returncode}"
    if last_words := last_line(complaints) or last_line(printed):
        problem += f": {last_words[:200]}"
    raise HardwareError(problem)


def last_line(text: str) -> str:
    """The last line that is not blank, if there is one."""
    lines = text.strip().splitlines()
    return lines[-1] if lines else ""


def _end_of(file: IO[bytes]) -> str:
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - _MOST_OUTPUT_BYTES))
    data = file.read()
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # as a program on Windows prints µV and cd/m²
