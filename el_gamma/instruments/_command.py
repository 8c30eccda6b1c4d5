"""Meters and pattern generators that are other programs. They run without a shell, and with a timeout."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable

from .._base.errors import HardwareError, RefusedError
from .._base.values import is_number

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_XYZ = re.compile(rf"Result is XYZ:\s*\S+\s+({_NUMBER})\s")
_ALONE = re.compile(rf"(?<![\w^/.,+-]){_NUMBER}")  # not the 2 of cd/m2
_MOST_OUTPUT_BYTES = 1 << 16


def meter_command(command: str, timeout_s: float = 30.0) -> Callable[[], float]:
    """A meter that runs a program for each reading: one number on its last line, or Y from spotread's XYZ."""
    words = _split(command, "meter", timeout_s)

    def read() -> float:
        output = _run(words, "meter", timeout_s).replace("\u2212", "-")
        last = (output.strip().splitlines() or [""])[-1]
        numbers = _XYZ.findall(output)[-1:] or _ALONE.findall(last)
        if len(numbers) != 1:
            raise HardwareError(f"the meter {words[0]} printed {last[:80]!r}; its last line must hold one number")
        return float(numbers[0].replace(",", "."))

    return read


def pattern_command(command: str, timeout_s: float = 30.0) -> Callable[[int], None]:
    """Shows a grey by running a program, with the level in place of {grey}."""
    words = _split(command, "pattern", timeout_s)
    if not re.search(r"\{gr[ae]y\}", command):
        raise RefusedError("the pattern command needs {grey} where the level goes")

    def show(grey: int) -> None:
        _run([re.sub(r"\{gr[ae]y\}", str(grey), word) for word in words], "pattern command", timeout_s)

    return show


def checked_reading(meter: Callable[[], float]) -> float:
    if not is_number(reading := meter()):
        raise HardwareError(f"the meter gave {reading!r}, which is not a reading")
    return float(reading)


def _split(command: str, role: str, timeout_s: float) -> list[str]:
    if not is_number(timeout_s) or not 0 < timeout_s <= 86_400:
        raise RefusedError(f"the timeout must be above 0 and at most 86400 seconds; found {timeout_s}")
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise RefusedError(f"--{role} {command!r}: {error}") from error
    if not words or shutil.which(words[0]) is None:
        raise RefusedError(f"--{role}: there is no program {''.join(words[:1])!r}; give its path. No shell is used")
    return words


def _run(words: list[str], role: str, timeout_s: float) -> str:
    # Files, not pipes: a viewer that the program leaves running would hold a pipe open.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            done = subprocess.run(words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, timeout=timeout_s)
        except subprocess.TimeoutExpired:
            raise HardwareError(
                f"the {role} {words[0]} took over {timeout_s:g} s; check it, or raise --timeout"
            ) from None
        except OSError as error:
            raise HardwareError(f"cannot run the {role} {words[0]}: {error.strerror}") from error
        texts = []
        for file in (output, errors):
            file.seek(max(0, file.seek(0, os.SEEK_END) - _MOST_OUTPUT_BYTES))
            texts.append(file.read().decode(errors="replace"))
    if done.returncode:
        said = "".join(f": {line[:200]}" for line in (texts[1].strip() or texts[0].strip()).splitlines()[-1:])
        raise HardwareError(f"the {role} {words[0]} failed with status {done.returncode}{said}")
    return texts[0]
