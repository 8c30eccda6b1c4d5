"""Instruments for pyvisa-sim, which answer only the exact messages that they know."""

import json
from pathlib import Path


def simulate(dialogues, monkeypatch):
    """An instrument with these answers; None is for a command. Returns its URL, and the list of what it is sent."""
    from pyvisa_sim.devices import Device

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
