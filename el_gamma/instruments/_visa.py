"""`visa://RESOURCE`: a multimeter, a scanner, or any instrument that answers a query with numbers, on PyVISA."""

import re
from contextlib import suppress

from .._base.errors import HardwareError, RefusedError, log
from ._instrument import Instrument, Setup, how_to_scan, split_url
from ._replies import Replies
from ._visa_link import LINK_OPTIONS, NoAnswerError, VisaLink

_DC_VOLTS = "MEAS:VOLT:DC?"
_SWITCH_AND_READ = "MEAS:VOLT:DC? AUTO,DEF,(@{channel})"  # as a Keysight 34970A takes it
# A Keithley's ROUT:CLOS opens the input before. ROUT:MULT:CLOS would not, and would short two outputs.
_CLOSE_ONE_INPUT = "ROUT:CLOS (@{channel})"
_OPEN_ALL_INPUTS = "ROUT:OPEN:ALL"
_NEXT_ERROR = "SYST:ERR?"
_NO_ERROR = re.compile(r"[+-]?0+\s*(,.*)?|\W*no error.*", re.IGNORECASE)
_MAX_QUEUED_ERRORS = 100
_WHOLE_NUMBER = re.compile(r"[0-9]{1,6}")


class Visa(Instrument):
    """`visa://RESOURCE[?query=TEXT][&field=N][&library=SPEC][&baud=N][&stop=N][&eol=END]`. Fields count from 1."""

    def __init__(self, setup: Setup) -> None:
        address, options = split_url(setup.name, ("query", "field", *LINK_OPTIONS))
        super().__init__(setup, None if "query" in options else "volts")
        if not address:
            raise RefusedError("visa:// needs a resource", fix="write, for example, visa://GPIB0::22::INSTR")
        self._link = VisaLink(address, options, setup.timeout_s)
        self._own_query = options.get("query")
        self._field = _read_field(options)
        self._check_scan()
        self.switches = bool(setup.scan)
        self._replies = Replies(address, volts=self.quantity == "volts")
        self._query = self._own_query or _DC_VOLTS
        self._switches_first = False  # whether switching is a command of its own
        self._has_error_queue = False
        self._closing_commands: list[str] = []

    def _check_scan(self) -> None:
        if "{channel}" in (self._own_query or "") and not self.setup.scan:
            raise RefusedError(
                "{channel} in the query stands for a scanner's input", fix=f"give the inputs, as in {how_to_scan()}"
            )
        for channel, scanner_input in self.setup.scan.items():
            if not _WHOLE_NUMBER.fullmatch(scanner_input):  # a list or a range might join two outputs
                raise RefusedError(
                    f"cannot switch {channel} to {scanner_input}", fix="give one input's number, such as 101"
                )

    def open(self) -> None:
        self._link.open()
        self.serial_port = self._link.serial_port
        # On RS-232, most SCPI multimeters measure nothing in local mode. A Keithley does.
        if self.serial_port and "?" in self._query and not self._is_keithley():
            self._link.tell("SYST:REM")
            self._closing_commands.append("SYST:LOC")
            self._link.identify()
        if self.setup.scan:
            self._open_scanner()

    def _is_keithley(self) -> bool:
        return "KEITHLEY" in self._link.identity.upper()

    def _open_scanner(self) -> None:
        if "{channel}" not in self._query:
            self._link.identify()
            if self._is_keithley():
                self._switches_first = True
                self._link.tell(_OPEN_ALL_INPUTS)
                self._closing_commands.insert(0, _OPEN_ALL_INPUTS)
            elif self._own_query is None:
                self._query = _SWITCH_AND_READ
            else:
                raise RefusedError("for this scanner, the query needs {channel} where the input goes")
        self._has_error_queue = self._empty_error_queue()
        if not self._has_error_queue:
            log.warning("the scanner does not answer %s, so it may reject an input unnoticed", _NEXT_ERROR)

    def _empty_error_queue(self) -> bool:
        """Returns whether it has one."""
        for _ in range(_MAX_QUEUED_ERRORS):
            reply = self._link.probe(_NEXT_ERROR)
            if not reply or _NO_ERROR.fullmatch(reply):
                return bool(reply)
        return False

    def read(self, channel: str | None) -> float:
        if self._switches_first:
            self._link.tell(_CLOSE_ONE_INPUT.format(channel=channel))
        query = self._query.replace("{channel}", channel or "")
        try:
            reply = self._link.ask(query)
        except NoAnswerError:
            if self._has_error_queue and self._link.recover():  # a query that fails gives no answer
                self._raise_queued_error(self._link.probe(_NEXT_ERROR), channel)
            raise
        self._replies.reject_errors(reply)
        if self._has_error_queue:  # after a switch that failed, the reading is of the input before
            self._raise_queued_error(self._link.ask(_NEXT_ERROR), channel)
        return self._replies.read(self._chosen_field(query, reply))

    def _raise_queued_error(self, reply: str, scanner_input: str | None) -> None:
        if reply and not _NO_ERROR.fullmatch(reply):
            raise HardwareError(
                f"the scanner {self._link.address} reports {reply[:80]} for input {scanner_input}",
                fix="check that it has that input, and that its card is in",
            )

    def recover(self) -> None:
        if self._link.recover():
            super().recover()

    def close(self) -> None:
        for command in self._closing_commands:
            with suppress(HardwareError):
                self._link.tell(command)
        self._closing_commands.clear()
        self._link.close()

    def _chosen_field(self, query: str, reply: str) -> str:
        fields = re.split("[,;]", reply.rstrip(",;"))
        if self._field is None and len(fields) == 1:
            return fields[0]
        if self._field is not None and self._field <= len(fields):
            return fields[self._field - 1]
        raise HardwareError(
            f"the meter {self._link.address} answered {query} with {reply[:80]!r}",
            fix=f"choose the reading in the URL, with a field from 1 to {len(fields)}, as in &field=1",
        )


def _read_field(options: dict[str, str]) -> int | None:
    """None if the reply must have only one."""
    if "field" not in options:
        return None if "query" in options else 1  # a Keithley may add the time and the channel to its volts
    if not _WHOLE_NUMBER.fullmatch(options["field"]) or int(options["field"]) == 0:
        raise RefusedError(f"field={options['field']} is not a field, since they count from 1")
    return int(options["field"])
