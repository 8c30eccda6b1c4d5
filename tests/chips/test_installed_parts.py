"""A part from another package: examples/el-gamma-max20067, installed by the entry points that it declares."""

import sys
import tomllib
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, ROOT, write_board, write_csv

EXAMPLE = ROOT / "examples/el-gamma-max20067"
HEAD = "from el_gamma.driver import *\nfrom el_gamma_max20067 import MAX20067\n"


@pytest.fixture
def install(monkeypatch):
    def install(entry_points):
        folder = Path("site/example-1.dist-info")
        folder.mkdir(parents=True)
        (folder / "METADATA").write_text("Name: example\nVersion: 1\n")
        lines = [f"[{group}]\n{name} = {to}\n" for group, names in entry_points.items() for name, to in names.items()]
        (folder / "entry_points.txt").write_text("".join(lines))
        for place in (EXAMPLE, Path("site").absolute(), Path.cwd()):
            monkeypatch.syspath_prepend(place)

    yield install
    for module in ("el_gamma_max20067", "el_gamma_max20067.model", "theirs"):
        sys.modules.pop(module, None)


@pytest.fixture
def max20067(install):
    install(tomllib.loads((EXAMPLE / "pyproject.toml").read_text("utf-8"))["project"]["entry-points"])


def install_source(install, source):
    Path("theirs.py").write_text(HEAD + source)
    install({"el_gamma.parts": {"X1": "theirs:X1"}})


def test_the_example_goes_through_init_read_set_and_decode(max20067, gammactl, sim_board):
    gammactl("init", "max20067")
    gammactl("read")
    assert gammactl("get", "VCOM").stdout == "6.000000\n"
    assert "channel VCOM, code 127" in gammactl("decode", "MAX20067", "06", "7F").stdout
    bench = sim_board("board.toml")
    for volts, code in {6.02: 0x80, 5.98: 0x7E, 8.5: 0xFF}.items():  # the datasheet's Table 2
        bench.board["VCOM"] = volts
        assert bench.sim.registers() == {"bias.VCOM": code}
        assert bench.volts("VCOM") == pytest.approx(volts, abs=0.005)


def test_it_is_loaded_only_when_named(max20067, gammactl):
    write_board(EL5625)
    gammactl("apply", write_csv({"A": 9}))
    assert "did you mean MAX20067?" in gammactl.refused("init", "MAX20076", "-o", "-")
    assert "el_gamma_max20067" not in sys.modules


def test_a_part_on_spi_needs_no_model(install, gammactl):
    install_source(
        install,
        "class X1(SPIDriver):\n"
        "    part, channels, code_bits, word_bits, max_clock_hz = 'X1', ('P', 'Q'), 8, 16, 1_000_000\n"
        "    template, voltage_keys, references = Template('dac', 'ref = 2.56\\n'), ('ref',), ('ref',)\n"
        "    read_keys = lambda self, keys: {'ref': keys.number('ref')}\n"
        "    prefix = classmethod(lambda cls, channel: {'P': 0x1100, 'Q': 0x1200}[channel])\n",
    )
    gammactl("init", "X1")
    assert [step["bits"] for step in gammactl.json("set", "Q=1.0")["plan"]] == [0x1264]


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("1 / 0", "division by zero"),
        ("class X1: pass", "no subclass of I2CDriver or SPIDriver"),
        ("class X1(I2CDriver): part = 'X1'", "it has no template"),
        ("class X1(MAX20067): pass", "its part is MAX20067"),
        ("class X1(MAX20067): part, code_bits = 'X1', 9", "do not give the 9 bits of VCOM"),
    ],
)
def test_a_faulty_driver_is_refused_by_name(source, complaint, install, gammactl):
    install_source(install, source)
    error = gammactl.refused("init", "X1")
    assert "theirs:X1" in error and complaint in error


def test_bytes_that_a_driver_says_would_store_are_in_no_plan(install, gammactl):
    install_source(install, "class X1(MAX20067):\n part = 'X1'\n def touches_memory(self, write): return True")
    gammactl("init", "X1")
    with pytest.raises(el_gamma.RefusedError, match="non-volatile memory"):
        el_gamma.check_board(el_gamma.read_board("board.toml"), {"VCOM": 6.0})


def test_a_backends_own_pins_can_be_named_only_on_its_boards(install):
    Path("theirs.py").write_text("class Backend:\n    pin_prefixes = ('PA',)\n")
    install({"el_gamma.backends": {"pod": "theirs:Backend"}})
    chip = EL5625 + 'pins = { reset = "pa3" }'
    for keys, url in [('url = "pod://"\n', None), ('url = "pod://"\n', "sim://"), ('pins_url = "pod://"\n', None)]:
        assert el_gamma.read_board(write_board(keys + chip), url=url).chips["gamma"].pins == {"reset": "PA3"}
    with pytest.raises(el_gamma.RefusedError, match="'PA3' is not a pin"):
        el_gamma.read_board(write_board(chip))
    with pytest.raises(el_gamma.RefusedError, match="'PB3' is not a pin; use a name that starts with PA"):
        el_gamma.read_board(write_board(chip.replace("pa3", "pb3")), url="pod://")
