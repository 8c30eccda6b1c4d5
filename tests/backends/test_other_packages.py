"""A backend from another package, with pins of its own."""

import importlib.metadata

import pytest

from boards import EL5625, write_board
from el_gamma.transport import Adapter, Frame, PinChange, Transport

BOARD = '[[supplies]]\nname = "analog"\npin = "pa3"\nsettle_ms = 0\n' + EL5625 + 'pins = { reset = "PA4" }\n'
sent = []


class Pod(Transport):
    pin_prefixes = ("pa", "GP")

    def locate(self):
        return Adapter("pod")

    def open(self, remembered, state_dir):
        self.levels = dict(remembered)
        return True

    def send(self, steps):
        sent.extend(steps)
        self.levels |= {step.pin: step.level for step in steps if isinstance(step, PinChange)}
        return []

    def close(self):
        pass


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    sent.clear()
    targets = {"pod": f"{__name__}:Pod", "broken": "nowhere:Backend"}
    entries = [importlib.metadata.EntryPoint(name, target, "el_gamma.backends") for name, target in targets.items()]
    monkeypatch.setattr(importlib.metadata, "entry_points", importlib.metadata.EntryPoints(entries).select)


@pytest.mark.parametrize("url", ["pod://", "ftdi:///1"])
def test_it_drives_its_own_pins_with_its_bus_or_beside_another(gammactl, ftdi, bench, url):
    bench.wire(0, "EL5625")
    write_board('url = "pod://"\npins_url = "pod://"\n' + BOARD)
    gammactl("-u", url, "power", "up")
    gammactl("-u", url, "set", "A=7.12")
    assert {("PA3", "high"), ("PA4", "high")} <= set(sent)
    assert (Frame(0, 1024, 16) in sent) != (bench.registers().get("A") == 1024)
    gammactl("-u", url, "power", "down")
    assert [step for step in sent if isinstance(step, PinChange)][-1] == ("PA3", "low")


def test_its_board_runs_on_the_simulator(gammactl):
    write_board('url = "pod://"\n' + BOARD)
    gammactl("-u", "sim://", "power", "up")
    assert sent == []


def test_a_short_prefix_does_not_claim_a_header_pin(gammactl, header, bench):
    write_board('url = "pod://"\n' + BOARD.replace("pa3", "GPIO17").replace("PA4", "GP4"))
    gammactl("power", "up")
    assert bench.levels == {"GPIO17": "high"}
    assert {step.pin for step in sent if isinstance(step, PinChange)} == {"GP4"}


@pytest.mark.parametrize(
    ("url", "pin", "said"),
    [
        ("pod://", "PB4", "a name that starts with PA"),
        ("pod://", "PA 4", "is not a pin"),
        ("spidev://0", "PA4", "has no pin PA4; give the URL of the adapter that has it"),
        ("gpio://?sclk=GPIO21&sdi=GPIO20&cs0=GPIO16", "GPIO40", "not on a Raspberry Pi's header"),
    ],
)
def test_a_pin_that_no_adapter_of_the_board_has_is_refused(gammactl, url, pin, said):
    write_board('url = "pod://"\n' + EL5625 + f'pins = {{ reset = "{pin}" }}\n')
    assert said in gammactl.refused("-u", url, "check")
