"""Multimeters and scanners: on pyvisa-sim, and on a serial port."""

import json
import re
from pathlib import Path

from pyvisa_sim.component import NoResponse
from pyvisa_sim.devices import Device

from .serial_port import SerialInstrument


def simulate(dialogues, monkeypatch):
    """An instrument with these answers; None is for a command. Returns its URL, and the list of what it is sent."""
    device = {
        "eom": {"GPIB INSTR": {"q": "\n", "r": "\n"}},
        "dialogues": [{"q": query} | ({} if reply is None else {"r": reply}) for query, reply in dialogues.items()],
    }
    file = Path("instrument.yaml").absolute()
    resources = {"GPIB0::22::INSTR": {"device": "meter"}}
    file.write_text(json.dumps({"spec": "1.0", "devices": {"meter": device}, "resources": resources}))
    monkeypatch.setenv("PYVISA_LIBRARY", f"{file}@sim")

    sent, match = [], Device._match
    monkeypatch.setattr(Device, "_match", lambda self, query: sent.append(query.decode()) or match(self, query))
    return "visa://GPIB0::22::INSTR", sent


class SerialMultimeter(SerialInstrument):
    """A SCPI multimeter on RS-232. It hears nothing at the wrong settings, and measures nothing in local mode."""

    def __init__(self, identity="HEWLETT-PACKARD,34401A,0,11-5-2", line_end="\n", settings=(9600, 1)):
        self.identity, self.line_end, self.needed_settings = identity, line_end, settings
        self.remote = not identity or "KEITHLEY" in identity
        self.answers = []  # for each measurement: the lines to send, and numbers for pauses in seconds
        super().__init__()
        self.url = f"visa://ASRL{self.port}::INSTR?library=@py"

    def respond(self, command):
        if self.settings() != self.needed_settings:
            return
        if command == "*IDN?" and self.identity:
            self.say(self.identity)
        elif command in ("SYST:REM", "SYST:LOC") and self.identity:
            self.remote = command == "SYST:REM"
        elif command == "MEAS:VOLT:DC?":
            for part in self.answers.pop(0) if self.remote else ['+550,"Command not allowed in local"']:
                self.say(part) if isinstance(part, str) else self.pause(part)


def simulate_scanner(identity, volts, monkeypatch):
    """It rejects any input but those in `volts`: a Keithley then reads the one before, and the others say nothing."""
    url, _ = simulate({}, monkeypatch)
    errors, closed = ['-113,"Undefined header"'], [None]  # an earlier program has left an error

    def respond(device, message):
        command = message.decode()
        if named := re.search(r"\(@(\d+)\)", command):
            if int(named[1]) not in volts:
                errors.append('-222,"Parameter data out of range"')
                return NoResponse
            closed[0] = int(named[1])
        if command == "SYST:ERR?":
            return (errors.pop(0) if errors else '+0,"No error"').encode()
        if command == "*IDN?":
            return identity.encode()
        return f"{volts[closed[0]]:+E}".encode() if "?" in command else NoResponse

    monkeypatch.setattr("pyvisa_sim.devices.Device._match", respond)
    return url
