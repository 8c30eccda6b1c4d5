"""Questions to an instrument on PyVISA, such that each gets its own answer.

GPIB, USB and VXI-11 carry messages, and a device clear drops an answer that nobody waits for. A serial port or a
socket is only a stream, in which a late or an extra line would pass for the next answer. But an instrument answers
in order, so there each question is preceded by *IDN?, and all that comes before the identity is dropped:

    us     MEAS?  (time-out)  *IDN?                MEAS?
    meter                            44  MAKER,...        200

One that has no *IDN? must instead give the answer that it owes, and fall silent, before it is asked again.
"""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from .._base.errors import HardwareError, RefusedError, log, require
from ._instrument import how_to_wait_longer

LINK_OPTIONS = ("library", "baud", "stop", "eol")

_LINE_ENDS = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}
_STOP_BITS = {"1": 10, "1.5": 15, "2": 20}  # as VISA counts them
_NOT_SERIAL = ("GPIB", "TCPIP", "USB", "VXI", "PXI")
_IDENTITY = re.compile(r"[A-Za-z][^,=:\d]{2,}(?![\d,.eE+ -]*$)(,[^,]*){3,}")  # maker, model, serial, firmware
_PROBE_S = 1.0  # for a query that the instrument may not know, and so never answer
_SILENCE_S = 0.05


class NoAnswerError(HardwareError):
    """A time-out."""


class VisaLink:
    """`identity` is the answer to *IDN?, once `identify` has had one."""

    def __init__(self, address: str, options: Mapping[str, str], timeout_s: float) -> None:
        self.address = address
        self.identity = ""
        self.serial_port = ""
        self._library = options.get("library", "")
        self._settings = _read_settings(address, options)
        self._timeout_s = timeout_s
        self._resource: Any = None
        self._is_stream = False
        self._unanswered = ""
        self._has_warned = False

    def open(self) -> None:
        pyvisa = require("pyvisa", "instruments")
        with self._failures("cannot open"):
            self._resource = pyvisa.ResourceManager(self._library).open_resource(
                self.address, encoding="latin-1", timeout=max(1.0, self._timeout_s * 1000), **self._settings
            )
            name = str(self._resource.resource_name)  # the address may be an alias
        if name.upper().startswith("ASRL"):
            port = name[len("ASRL") :].partition("::")[0]
            self.serial_port = f"COM{port}" if port.isdigit() else port
        self._is_stream = bool(self.serial_port) or name.upper().endswith("::SOCKET")
        if self._is_stream:
            self.identify()

    def close(self) -> None:
        if self._resource is not None:
            # The resource manager stays open: a script's other instruments share it.
            with suppress(HardwareError), self._failures("cannot close"):
                self._resource.close()
        self._resource, self._unanswered = None, ""

    def recover(self) -> bool:
        """Drop what is left of a failed exchange. Returns whether it is safe, and of use, to open the link anew."""
        if self._resource is None or (self._is_stream and self.identity):
            return True
        if not self._is_stream:
            with suppress(HardwareError), self._failures("cannot clear"):  # not every VISA library can
                self._resource.clear()
            return True
        if self._unanswered:
            self._next_line(f"the earlier {self._unanswered}", time.monotonic() + self._timeout_s)
            self._unanswered = ""
        self._lines_until_silence(min(_PROBE_S, self._timeout_s))
        return False

    def identify(self) -> None:
        """Ask for the identity, unless it is known."""
        if self.identity:
            return
        if not self._is_stream:
            self.identity = self.ask("*IDN?")
            return
        self.tell("*IDN?")
        deadline = time.monotonic() + min(_PROBE_S, self._timeout_s)
        with suppress(NoAnswerError):
            while not _IDENTITY.fullmatch(line := self._next_line("*IDN?", deadline)):
                pass  # it is left from an earlier run
            self.identity = line

    def tell(self, command: str) -> None:
        with self._failures(f"cannot send {command} to"):
            self._resource.write(command)

    def probe(self, query: str) -> str:
        """The answer to a query that the instrument may not know, or ""."""
        try:
            return self.ask(query, min(_PROBE_S, self._timeout_s))
        except NoAnswerError:
            self._unanswered = ""
            return ""

    def ask(self, query: str, timeout_s: float | None = None) -> str:
        if self._is_stream:
            self._drop_old_lines()
        self._unanswered = query
        self.tell(query)
        deadline = time.monotonic() + (timeout_s or self._timeout_s)
        reply = self._next_line(query, deadline)
        while reply == self.identity:  # the answer to a *IDN? that timed out
            reply = self._next_line(query, deadline)
        self._unanswered = ""
        if self._is_stream and not self.identity:
            return self._only_answer(query, reply)
        return reply

    def _drop_old_lines(self) -> None:
        if not self.identity:
            self._lines_until_silence(_SILENCE_S)
            return
        self.tell("*IDN?")
        deadline = time.monotonic() + self._timeout_s
        # The start of the identity's line may be the remains of another.
        while not (line := self._next_line("*IDN?", deadline)).endswith(self.identity):
            if not self._has_warned:
                self._has_warned = True
                log.warning("the meter %s also sent %r; such extra lines are left out", self.address, line[:80])

    def _only_answer(self, query: str, reply: str) -> str:
        lines = [reply, *self._lines_until_silence(_SILENCE_S)]
        for line in lines:
            if _IDENTITY.fullmatch(line):  # it was busy when it was asked for that
                self.identity = line
                return self.ask(query)
        for line in lines:
            if line != reply and re.search(r"\d", line):
                raise HardwareError(
                    f"the meter {self.address} answered {query} with both {reply[:80]!r} and {line[:80]!r}",
                    fix="set it to give one line for each query",
                )
        return reply

    def _next_line(self, query: str, deadline: float) -> str:
        """The next that is not blank."""
        while (remaining_s := deadline - time.monotonic()) > 0:
            with suppress(NoAnswerError), self._failures(f"no answer to {query} from"):
                self._resource.timeout = max(1.0, remaining_s * 1000)
                if line := self._resource.read().strip():
                    return str(line)
                if self._is_stream:
                    continue
            break
        raise NoAnswerError(f"no answer to {query} from the meter {self.address}", fix=self._what_to_check())

    def _lines_until_silence(self, silence_s: float) -> list[str]:
        data = b""
        deadline = time.monotonic() + self._timeout_s + silence_s
        with suppress(NoAnswerError), self._failures("cannot read from"):
            self._resource.timeout = silence_s * 1000
            while time.monotonic() < deadline:
                data += self._resource.read_bytes(1)  # a time-out within a line would lose its start
        if data and time.monotonic() >= deadline:
            raise HardwareError(
                f"the meter {self.address} does not stop sending", fix="set it to answer only when it is asked"
            )
        return [line.strip() for line in data.decode("latin-1").splitlines() if line.strip()]

    def _what_to_check(self) -> str:
        if self.serial_port:
            return f"give its serial settings in the URL, as in ?baud=19200&stop=2&eol=cr, or {how_to_wait_longer()}"
        return f"check its address and the query, give its line end as in ?eol=crlf, or {how_to_wait_longer()}"

    @contextmanager
    def _failures(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # PyVISA's backends raise their own libraries' errors, and plain Exception too
            kind = NoAnswerError if getattr(error, "abbreviation", "") == "VI_ERROR_TMO" else HardwareError
            detail = " ".join(str(error).split())[:300]
            raise kind(f"{what} the meter {self.address}: {detail}") from error


def _read_settings(address: str, options: Mapping[str, str]) -> dict[str, object]:
    """The URL's options, as attributes of a PyVISA resource."""
    eol, stop, baud = options.get("eol", "lf").lower(), options.get("stop"), options.get("baud")
    if eol not in _LINE_ENDS:
        raise RefusedError(f"eol={eol} is not a line end", fix="write lf, cr or crlf")
    settings: dict[str, object] = {"write_termination": _LINE_ENDS[eol], "read_termination": _LINE_ENDS[eol][-1]}
    if (stop or baud) and address.upper().startswith(_NOT_SERIAL):
        raise RefusedError(f"{address} is not a serial port", fix="leave out baud and stop")
    if stop:
        if stop not in _STOP_BITS:
            raise RefusedError(f"stop={stop} is not a number of stop bits", fix="write 1, 1.5 or 2")
        settings["stop_bits"] = _STOP_BITS[stop]
    if baud:
        if not re.fullmatch("[1-9][0-9]{1,7}", baud):
            raise RefusedError(f"baud={baud} is not a baud rate", fix="write, for example, baud=19200")
        settings["baud_rate"] = int(baud)
    return settings
