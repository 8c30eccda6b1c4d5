"""`spotread://`: ArgyllCMS's spotread, started once and kept open."""

import re
import shutil
import time
from collections.abc import Callable

from .._base.errors import HardwareError, RefusedError
from ._dialogue import Dialogue
from ._instrument import Instrument, Setup, split_url
from ._programs import last_line, split_words
from ._replies import Replies

RESULT = re.compile(r"Result is XYZ:\s*\S+\s+(\S+)\s")  # Y
# The prompt has no line end, and some versions hold it back. The lines that lead up to it say as much.
_READY = re.compile(r"to take a reading: |Place instrument on spot to be measured")
_FAILED = re.compile(r"Spot read (failed|stopped|got abort).*\n")
_WANTS_CALIBRATION = re.compile(r"needs (a )?calibration")
_DIAGNOSIS = re.compile(r"(Diagnostic:|Error -) *(.*\S)")  # which a page of usage may follow


class Spotread(Instrument):
    """`spotread://[PROGRAM][?args=OPTIONS]`."""

    quantities = ("luminance",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        program, options = split_url(setup.name, ("args",))
        program = program or "spotread"
        if shutil.which(program) is None:
            raise RefusedError(
                f"--meter: there is no program {program!r}; install ArgyllCMS, or write spotread:///PATH/spotread"
            )
        arguments = split_words(options.get("args", ""), "--meter")
        if "-O" in arguments:
            raise RefusedError("--meter: -O would end spotread after one reading; leave it out")
        self._words = [program, "-e", "-x", *arguments]
        self._replies = Replies("spotread")
        self._dialogue: Dialogue | None = None

    def open(self) -> None:
        try:
            self._dialogue = Dialogue(self._words, {"ARGYLL_NOT_INTERACTIVE": "1"})
        except OSError as error:
            raise HardwareError(f"cannot run the meter {self._words[0]}: {error.strerror}") from error
        self._listen_until(_is_ready)

    def read(self, channel: str | None) -> float:
        assert self._dialogue is not None
        self._listen_until(_is_ready)  # input during a measurement would abort it
        self._dialogue.heard = ""
        self._dialogue.say(" \n")
        heard = self._listen_until(RESULT.search)
        return self._replies.read(RESULT.findall(heard)[0])

    def close(self) -> None:
        if self._dialogue is not None:
            self._dialogue.end("q\n", tries=8, wait_s=0.25)  # it asks again before it quits
            self._dialogue = None

    def _listen_until(self, is_done: Callable[[str], object]) -> str:
        dialogue = self._dialogue
        assert dialogue is not None
        deadline = time.monotonic() + self.setup.timeout_s
        while time.monotonic() < deadline:
            # Take in all that is waiting first: the instrument's own button may have caused a reading.
            if dialogue.listen(until=0):
                continue
            _check_for_failure(dialogue)
            if is_done(dialogue.heard):
                return dialogue.heard
            dialogue.listen(until=deadline)
        raise HardwareError(
            f"spotread took over {self.setup.timeout_s:g} s; check the instrument, or raise --timeout. "
            f"It last printed {last_line(dialogue.heard)[:200]!r}"
        )


def _is_ready(heard: str) -> bool:
    since_the_last_result = heard.rpartition("Result is")[2]
    return _READY.search(since_the_last_result) is not None


def _check_for_failure(dialogue: Dialogue) -> None:
    if _WANTS_CALIBRATION.search(dialogue.heard):
        raise HardwareError(
            "the instrument needs a calibration: run `spotread -e` and follow it, then use 'spotread://?args=-N'"
        )
    if failure := _FAILED.search(dialogue.heard):
        raise HardwareError(f"spotread says: {failure[0].strip()[:200]}")
    if dialogue.has_ended:
        diagnosis = _DIAGNOSIS.search(dialogue.heard)
        last_words = diagnosis[2] if diagnosis else last_line(dialogue.heard)
        raise HardwareError(f"spotread has ended, with {last_words[:200]!r}; check that `spotread -e` works")
