"""Running other programs: without a shell, and with a timeout."""

import errno
import os
import re
import subprocess
import tempfile
from collections.abc import Mapping
from typing import IO

from .._base import system
from .._base.errors import HardwareError, RefusedError
from .._base.values import is_number
from ._instrument import how_to_wait_longer

_MAX_TIMEOUT_S = 86_400
_MAX_OUTPUT_BYTES = 1 << 16


def check_timeout(timeout_s: float) -> None:
    if not is_number(timeout_s) or not 0 < timeout_s <= _MAX_TIMEOUT_S:
        raise RefusedError(f"the timeout must be above 0 and at most {_MAX_TIMEOUT_S} seconds, not {timeout_s}")


def split_words(text: str, option: str) -> list[str]:
    """Split text as a shell would. `option` is where the user gave it, such as "the meter"."""
    try:
        return system.split_command(text)
    except ValueError as error:
        raise RefusedError(f"{option} {text!r}: {error}") from error


def split_command(command: str, option: str) -> list[str]:
    """As `split_words`, and the first word must be a program."""
    words = split_words(command, option)
    program = words[0] if words else ""
    if system.find_program(program) is None:
        raise RefusedError(f"{option}: there is no program {program!r}", fix="give its path. No shell is used")
    return words


def with_program_path(words: list[str]) -> list[str]:
    """The words for `subprocess`, which on Windows would search for the program in a way of its own."""
    program = system.find_program(words[0]) or words[0]
    is_batch_file = program.lower().endswith((".cmd", ".bat"))
    if is_batch_file and (special := re.search(r'[&|<>^%"]', " ".join(words[1:]))):
        raise HardwareError(
            f"cmd would act on the {special[0]} in an argument of the batch file {words[0]}",
            fix="put that argument inside the file",
        )
    return [program, *words[1:]]


def run(words: list[str], role: str, timeout_s: float, environment: Mapping[str, str] | None = None) -> str:
    """Run a program to its end, and return what it printed. `role` says in errors what it is."""
    who = f"the {role} {words[0]}"
    command = with_program_path(words)
    # Files, not pipes: a viewer that the program leaves running would hold a pipe open.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                timeout=timeout_s,
                env={**os.environ, **(environment or {})},
            )
        except subprocess.TimeoutExpired:
            raise HardwareError(
                f"{who} took over {timeout_s:g} s", fix=f"check it, or {how_to_wait_longer()}"
            ) from None
        except OSError as error:
            fix = "if it is a script, put its interpreter first" if error.errno == errno.ENOEXEC else ""
            raise HardwareError(f"cannot run {who}: {error.strerror}", fix=fix) from error
        stdout, stderr = _end_of(output), _end_of(errors)
    if done.returncode == 0:
        return stdout
    problem = f"{who} failed with status {done.returncode}"
    if reason := last_line(stderr) or last_line(stdout):
        problem += f": {reason[:200]}"
    raise HardwareError(problem)


def last_line(text: str) -> str:
    """The last line that is not blank, if there is one."""
    lines = text.strip().splitlines()
    return lines[-1] if lines else ""


def _end_of(file: IO[bytes]) -> str:
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - _MAX_OUTPUT_BYTES))
    data = file.read()
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # as a program on Windows prints µV and cd/m²
