"""A part is one file. This one is made up, and unlike the real ones in all that it can be.

 7     6    5         0
[ 0 ][ Y ][ D5 ... D0 ]   a channel: X or Y
[ 1 ][ 0 ...  0 | run ]   the mode
"""

import ast
import inspect
import re
import typing
from pathlib import Path

import pytest

from boards import ROOT, write_csv
from el_gamma import chips
from el_gamma.chips._chip import driver_class_of
from el_gamma.chips._driver import Choice, ControlPin, Heat, ResetPulse, Setting
from el_gamma.chips._spec import allowed_keys
from el_gamma.chips._spi import Words
from el_gamma.driver import SPIDriver, Template


class MadeUpDriver(SPIDriver):
    part = "XY64"
    template = Template("dac", 'top = 6.4\nbottom = 0.0\npins = { clear = "AC2" }\n')
    voltage_keys = ("top", "bottom")
    word_bits = 8
    max_clock_hz = 10_000_000
    control_pins = {"clear": ControlPin(level_for_writes="low")}
    settings = {"mode": Setting("run", Choice("run", "sleep"))}
    channels = ("X", "Y")
    code_bits = 6
    references = ("bottom", "top")
    has_setup_word = True
    reset_pulse = ResetPulse("clear", active="high", hold_s=0.002, recovery_s=0.003)
    power_down_settings = {"mode": "sleep"}

    def read_keys(self, keys):
        return {"top": keys.number("top", low=1, high=10), "bottom": keys.number("bottom", low=0, high=1)}

    def check_logic(self, logic_volts):
        self.require_logic(logic_volts, 1.8, 3.6)

    def words(self, now, asked, codes, was_written_to):
        prefixes = {f"{self.name}.X": 0x00, f"{self.name}.Y": 0x40}
        if not asked:
            return Words(prefixes, {})
        return Words(prefixes, asked, before=(0x81 if asked["mode"] == "run" else 0x80,))

    def settle_s(self, codes_moved, settings):
        return 0.001

    def heat(self, conditions):
        return Heat(watts=0.5, theta_ja=40, junction_limit_c=110, rated_ambient_c=70)


class XY64(chips.Chip, driver=MadeUpDriver):
    """A made-up part."""


@pytest.mark.parametrize("url", ["ftdi", "sim"], indirect=True)
def test_a_made_up_part_goes_through_init_apply_and_power(url, gammactl, bench, monkeypatch):
    monkeypatch.setitem(chips.PARTS, "XY64", XY64)
    bench.wire(0)
    gammactl("init", "XY64", "-u", url)
    with open("board.toml", "a") as file:
        file.write('[[supplies]]\nname = "main"\npin = "AC6"\n')
    plans = [gammactl.json(*command)["plan"] for command in (["power", "up"], ["apply", write_csv({"X": 1, "Y": 6.3})])]
    assert gammactl.record() == {"dac.X": (10, "written"), "dac.Y": (63, "written")}
    assert gammactl.json("thermal")["junction_c"] == 45
    plans.append(gammactl.json("power", "down")["plan"])
    assert [[step["bits"] for step in plan if "bits" in step] for plan in plans] == [[0x81], [0x81, 0x0A, 0x7F], [0x80]]
    if url != "sim://":
        assert [bits for _, bits in bench.frames] == ["10000001", "10000001", "00001010", "01111111", "10000000"]
        assert (bench.history("AC2"), bench.history("AC6")) == (["low", "high", "low"], ["high", "low"])


def words_of_code(path):
    """Its names and strings, without comments and docstrings."""
    tree = ast.parse(path.read_text("utf-8"))
    docstrings = [node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)]
    for node in ast.walk(tree):
        if node not in docstrings:
            yield from (value for _, value in ast.iter_fields(node) if isinstance(value, str))


@pytest.mark.newest_only
def test_no_other_code_of_the_library_names_a_part():
    library = ROOT / "el_gamma"
    a_part = re.compile("|".join([*chips.PARTS, "VAO[12]"]), re.IGNORECASE)
    naming = {
        path.relative_to(library)
        for path in library.rglob("*.py")
        if path.relative_to(library).parts[0] not in ("chips", "usb") and any(map(a_part.search, words_of_code(path)))
    }
    assert naming == {Path("__init__.py")}  # which only offers their classes


@pytest.mark.parametrize("kind", chips.PARTS.values())
def test_the_keywords_for_type_checkers_are_the_board_files_keys(kind):
    (keys,) = typing.get_args(inspect.signature(kind).parameters["options"].annotation)
    assert set(keys.__annotations__) == set(allowed_keys(driver_class_of(kind)))
