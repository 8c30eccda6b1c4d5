"""`spotread://`: ArgyllCMS's spotread, started once and kept open."""

import os
import re
import time
from collections.abc import Callable

from .._base import system
from .._base.errors import HardwareError, RefusedError, require
from . import _ca410
from ._dialogue import Dialogue
from ._instrument import Instrument, Setup, how_to_wait_longer, open_instruments, split_url
from ._programs import last_line, split_words
from ._replies import Replies

RESULT = re.compile(r"Result is XYZ:\s*\S+\s+(\S+)\s")  # Y
# The prompt has no line end, and some versions hold it back. The lines that lead up to it say as much.
_READY = re.compile(r"to take a reading: |Place instrument on spot to be measured")
_FAILED = re.compile(r"Spot read (failed|stopped|got abort).*\n")
_WANTS_CALIBRATION = re.compile(r"needs (a )?calibration")
_DIAGNOSIS = re.compile(r"(Diagnostic:|Error -) *(.*\S)")  # which a page of usage may follow
_WAKE_EVERY_S = 0.25  # on Windows, a stop signal does not end a wait
_EXCLUDED_PORTS = "ARGYLL_EXCLUDE_SERIAL_SCAN"
# The FTDI chips that can be our adapter. A plain FTDI serial bridge may be the colorimeter itself.
_ADAPTER_IDS = [(0x0403, product) for product in (0x6010, 0x6011, 0x6014, 0x6043, 0x6048)]


class Spotread(Instrument):
    """`spotread://[PROGRAM][?args=OPTIONS]`."""

    quantities = ("luminance",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, "luminance")
        program, options = split_url(setup.name, ("args",))
        program = program or "spotread"
        if system.find_program(program) is None:
            raise RefusedError(
                f"there is no program {program!r}", fix="install ArgyllCMS, or write spotread:///PATH/spotread"
            )
        arguments = split_words(options.get("args", ""), "the meter's args")
        if "-O" in arguments:
            raise RefusedError("-O would end spotread after one reading", fix="leave it out")
        self._words = [program, "-e", "-x", *arguments]
        self._replies = Replies("spotread")
        self._dialogue: Dialogue | None = None

    def open(self) -> None:
        try:
            self._dialogue = Dialogue(self._words, {"ARGYLL_NOT_INTERACTIVE": "1", **serial_scan_exclusions()})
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
            dialogue.listen(until=min(deadline, time.monotonic() + _WAKE_EVERY_S))
        raise HardwareError(
            f"spotread took over {self.setup.timeout_s:g} s, and last printed {last_line(dialogue.heard)[:200]!r}",
            fix=f"check the instrument, or {how_to_wait_longer()}",
        )


def serial_scan_exclusions() -> dict[str, str]:
    """For its environment. At each start it writes to serial ports to see what is there, which would move our pins."""
    attached = require("serial.tools.list_ports", "instruments").comports()
    ports = [port.device for port in attached if (port.vid, port.pid) in (*_ADAPTER_IDS, _ca410.USB_ID)]
    for port in filter(None, (instrument.serial_port for instrument in open_instruments)):
        ports.append(os.path.realpath(port) if os.path.islink(port) else port)  # it compares the names
    return {_EXCLUDED_PORTS: ";".join(filter(None, dict.fromkeys([os.environ.get(_EXCLUDED_PORTS), *ports])))}


def _is_ready(heard: str) -> bool:
    since_the_last_result = heard.rpartition("Result is")[2]
    return _READY.search(since_the_last_result) is not None


def _check_for_failure(dialogue: Dialogue) -> None:
    if _WANTS_CALIBRATION.search(dialogue.heard):
        raise HardwareError(
            "the instrument needs a calibration", fix="run `spotread -e` and follow it, then use spotread://?args=-N"
        )
    if failure := _FAILED.search(dialogue.heard):
        raise HardwareError(f"spotread says: {failure[0].strip()[:200]}")
    if dialogue.has_ended:
        diagnosis = _DIAGNOSIS.search(dialogue.heard)
        reason = diagnosis[2] if diagnosis else last_line(dialogue.heard)
        raise HardwareError(f"spotread has ended, with {reason[:200]!r}", fix="check that `spotread -e` works")
