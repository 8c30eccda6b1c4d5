"""`visa://RESOURCE`: a multimeter, a scanner, or any instrument that answers a query with numbers, on PyVISA."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._base.errors import HardwareError, RefusedError, require
from ._instrument import Instrument, Setup, split_url
from ._replies import Replies

_DC_VOLTS = "MEAS:VOLT:DC?"
_SWITCH_AND_READ = "MEAS:VOLT:DC? AUTO,DEF,(@{channel})"  # as a Keysight 34970A takes it
# A Keithley's ROUT:CLOS opens the input before. ROUT:MULT:CLOS would not, and would short two outputs.
_CLOSE_ONE_INPUT = "ROUT:CLOS (@{channel})"
_OPEN_ALL_INPUTS = "ROUT:OPEN:ALL"
_WHOLE_NUMBER = re.compile(r"[0-9]{1,6}")


class Visa(Instrument):
    """`visa://RESOURCE[?query=TEXT][&field=N][&library=SPEC]`. Fields count from 1."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._address, options = split_url(setup.name, ("query", "field", "library"))
        if not self._address:
            raise RefusedError("--meter visa:// needs a resource, as in visa://GPIB0::22::INSTR")
        self._library = options.get("library", "")
        self._own_query = options.get("query")
        self._field = _read_field(options)
        self._check_scan()
        self.switches = bool(setup.scan)
        self._replies = Replies(self._address, volts=setup.quantity == "volts")
        self._resource: Any = None
        self._query = self._own_query or _DC_VOLTS
        self._switches_first = False  # whether switching is a command of its own

    def _check_scan(self) -> None:
        if "{channel}" in (self._own_query or "") and not self.setup.scan:
            raise RefusedError("{channel} in the query stands for a scanner's input; give them, as in --scan A=101")
        for channel, scanner_input in self.setup.scan.items():
            if not _WHOLE_NUMBER.fullmatch(scanner_input):  # a list or a range might join two outputs
                raise RefusedError(f"--scan {channel}={scanner_input}: give one input's number, such as 101")

    def open(self) -> None:
        pyvisa = require("pyvisa", "instruments")
        with self._failures("cannot open"):
            self._resource = pyvisa.ResourceManager(self._library).open_resource(
                self._address,
                read_termination="\n",
                write_termination="\n",
                encoding="latin-1",
                timeout=max(1.0, self.setup.timeout_s * 1000),
            )
        if self.setup.scan and "{channel}" not in self._query:
            self._choose_how_to_switch()

    def _choose_how_to_switch(self) -> None:
        if "KEITHLEY" in self._ask("*IDN?").upper():
            self._switches_first = True
            self._tell(_OPEN_ALL_INPUTS)
        elif self._own_query is None:
            self._query = _SWITCH_AND_READ
        else:
            raise RefusedError("with --scan, the query needs {channel} where the scanner's input goes")

    def read(self, channel: str | None) -> float:
        if self._switches_first:
            self._tell(_CLOSE_ONE_INPUT.format(channel=channel))
        query = self._query.replace("{channel}", channel or "")
        return self._replies.read(self._chosen_field(query, self._ask(query)))

    def close(self) -> None:
        if self._resource is None:
            return
        if self._switches_first:
            with suppress(HardwareError):
                self._tell(_OPEN_ALL_INPUTS)
        # The resource manager stays open: a script's other instruments share it.
        with suppress(HardwareError), self._failures("cannot close"):
            self._resource.close()
        self._resource = None

    def _chosen_field(self, query: str, reply: str) -> str:
        fields = re.split("[,;]", reply.rstrip(",;"))
        if self._field is None and len(fields) == 1:
            return fields[0]
        if self._field is not None and self._field <= len(fields):
            return fields[self._field - 1]
        raise HardwareError(
            f"the meter {self._address} answered {query} with {reply[:80]!r}; "
            f"choose the reading in the URL, with a field from 1 to {len(fields)}, as in &field=1"
        )

    def _ask(self, query: str) -> str:
        with self._failures(f"no answer to {query} from"):
            reply: str = self._resource.query(query).strip()
        if not reply:
            raise HardwareError(f"no answer to {query} from the meter {self._address}; check its address")
        return reply

    def _tell(self, command: str) -> None:
        with self._failures(f"cannot send {command} to"):
            self._resource.write(command)

    @contextmanager
    def _failures(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # PyVISA's backends raise their own libraries' errors, and plain Exception too
            detail = " ".join(str(error).split())[:300]
            raise HardwareError(f"{what} the meter {self._address}: {detail}") from error


def _read_field(options: dict[str, str]) -> int | None:
    """None if the reply must have only one."""
    if "field" not in options:
        return None if "query" in options else 1  # a Keithley may add the time and the channel to its volts
    if not _WHOLE_NUMBER.fullmatch(options["field"]) or int(options["field"]) == 0:
        raise RefusedError(f"--meter: field={options['field']} is not a field; they count from 1")
    return int(options["field"])
