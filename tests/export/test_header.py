"""The header is compiled and run, and what it sends is given to the simulator's chip models."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, CURVE, EL5625, HEADER_PINS, ROOT, chain, powered, write_board, write_csv
from docs_runner import blocks, run_page
from el_gamma import BusChange, Frame, I2CTransfer, PinChange, Wait

pytestmark = [pytest.mark.newest_only, pytest.mark.usefixtures("no_waits")]

HERE = Path(__file__).parent
LEVELS = ("low", "high", "released")
COMPILERS = {"c": ("gcc", "-std=c99"), "c++": ("g++", "-std=c++11")}
STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic")
EXAMPLES = sorted(ROOT.glob("examples/*.toml"))
MAX9669 = '[chips.gamma]\npart = "MAX9669"\navdd = 16.0\nlimits = { VCOM = [5.0, 7.5] }\n'
BUF20800 = '[chips.gamma]\npart = "BUF20800"\nvs = 15.0\nrefh = 14.0\nrefl = 1.0\n'
MADE_UP = {"all four SPI parts": powered(HEADER_PINS), "a frame of 256 clocks": "sdo_wired = [0]\n" + chain(8)}


def compile_with(language, source, *options):
    compiler, standard = COMPILERS[language]
    if not shutil.which(compiler):
        (pytest.fail if os.getenv("EL_GAMMA_TEST_ALL") else pytest.skip)(f"there is no {compiler} on PATH")
    command = [compiler, "-x", language, standard, *STRICT, "-I.", *options, source, "-o", "firmware"]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def build(language, source=HERE / "firmware.c", *options):
    result = compile_with(language, source, *options)
    assert result.returncode == 0, result.stderr


def run(*arguments):
    return subprocess.run([Path("firmware").absolute(), *arguments], check=True, capture_output=True, text=True).stdout


def calls(*arguments):
    """The steps and the result of power up, and then of power down."""
    pins = dict(re.findall(r"_PIN_\w+ = (\d+), /\* (\w+):", Path("panel.h").read_text("utf-8")))
    steps = []
    for line in run(*arguments).splitlines():
        match line.split():
            case "frame", select, clocks, data:
                bits = f"{int(data, 16):0{4 * len(data)}b}"[: int(clocks)]
                steps.append(Frame(int(select), int(bits, 2), int(clocks)))
            case "i2c", address, data:
                steps.append(I2CTransfer(int(address), bytes.fromhex(data)))
            case "pin", number, level:
                steps.append(PinChange(pins[number], LEVELS[int(level)]))
            case "bus", level:
                steps.append(BusChange(LEVELS[int(level)]))
            case "wait", us:
                steps.append(Wait(int(us) / 1e6))
            case "returned", result:
                yield steps, int(result)
                steps = []


def tune(path):
    """Give every channel a value of its own, export the header, and return the volts."""
    file = el_gamma.read_board(path, url="sim://bench")
    volts = {}
    for place, (name, output) in enumerate(file.outputs.items()):
        low, high = output.volts_range()
        volts[name] = high - (high - low) * (place + 3) / (len(file.outputs) + 6)
    with el_gamma.open_board(file) as board:
        if file.startup or "supplies" in Path(path).read_text("utf-8"):
            board.power_up()
        board.apply(volts, jump=True)
        el_gamma.write_export("panel.h", board)
    return volts


@pytest.mark.parametrize("board", [*EXAMPLES, *MADE_UP], ids=lambda board: getattr(board, "name", board))
def test_firmware_brings_a_cold_board_to_the_tuned_volts_and_down_again(board):
    path = write_board(MADE_UP[board]) if board in MADE_UP else board
    volts = tune(path)
    build("c++")
    in_cpp = list(calls())
    build("c", HERE / "firmware.c", "-O2", "-Wconversion", "-Wshadow")
    (up, up_result), (down, down_result) = in_c = list(calls())
    assert in_c == in_cpp and up_result == down_result == 0

    with el_gamma.open_board(path, url="sim://product") as product:
        sim = product.transport
        sim.send(up)
        for name, wanted in volts.items():
            assert sim.volts()[name] == pytest.approx(wanted, abs=abs(product.file.output(name).step_volts) / 1.99)
        sim.send(down)
        assert all(sim.levels[pin] != on for pin, on in sim.wiring.supplies.items())
        assert sim.violations() == []
        assert not any(model.memory.get("stores") for model in sim.models.values())


def test_after_any_failed_i2c_write_nothing_is_latched_and_the_supplies_go_off():
    tune(write_board('[[supplies]]\nname = "analog"\npin = "AC0"\n' + BUF20800))
    build("c")
    (whole, _), (down, _) = calls()
    places = [place for place, step in enumerate(whole) if isinstance(step, I2CTransfer)]
    assert [whole[place].write[-2] >> 6 for place in places] == [0b00] * (len(places) - 1) + [0b10]
    for number, place in enumerate(places, 1):
        (steps, result), _ = calls(str(number))
        assert (steps, result) == (whole[: place + 1] + down, 3)
    assert PinChange("AC0", "low") in down


@pytest.mark.parametrize("chip", [MAX9669, BUF20800], ids=["MAX9669", "BUF20800"])
def test_every_i2c_write_fits_the_32_bytes_of_arduinos_wire(chip):
    tune(write_board(chip))
    build("c")
    (up, _), _ = calls()
    assert max(len(step.write) for step in up if isinstance(step, I2CTransfer)) <= 32


def test_the_steps_are_those_of_power_up_and_power_down_with_the_present_settings():
    write_board(powered(HEADER_PINS))
    with el_gamma.open_board("board.toml") as board:
        board.power_up()
        board.set({"gamma.A": 9, "VAO1": 6, "aux.B": 5, "gamma.oscillator": "external", "thermal_switch": "off"})
        el_gamma.write_export("panel.h", board)
        down = board.power_down()
        up = board.power_up(restore=True)
    build("c")
    assert [list(map(str, steps)) for steps, _ in calls()] == [list(map(str, up)), list(map(str, down))]
    assert Frame(0, 0x9882, 16) in up  # the datasheet's control word, with the external oscillator and -24.3 mV


def test_the_comment_gives_the_parts_the_references_and_the_volts(gammactl):
    write_board(EL5625 + 'labels = { GMA1 = "A" }\nscale = { B = { gain = 2, offset = -1 } }\n' + AD8385 + "cs = 1\n")
    gammactl("set", "GMA1=12", "B=13")
    assert "no value: gamma.C and 18 more" in gammactl("export", "panel.h").stderr
    comment = Path("panel.h").read_text("utf-8").partition("*/")[0]
    assert "gamma: EL5625 on select 0" in comment and "lcd: AD8385 on select 1" in comment
    assert "refh = 12.24 V, refl = 2 V" in comment
    assert re.search(r'A +12.000 V +code 2000 +"GMA1"', comment)
    assert re.search(r"B +13.000 V +code 1000 +after gain 2 and offset -1 V", comment)
    assert re.search("C +not set", comment)
    tune(write_board(MAX9669))
    assert "gamma: MAX9669 at address 0x74\n *   avdd = 16 V" in Path("panel.h").read_text("utf-8")


def test_labels_and_names_stay_text(gammactl):
    labels = ["*/#error/*", "a??/", "b\\\\", "\\u202e$name", "Ω*", "*\\u0000/"]
    names = ["*/\\n#error\\n/*", "電源", "電圧", "a b", "a-b"]
    supplies = "".join(f'[[supplies]]\nname = "{name}"\npin = "AC{n}"\n' for n, name in enumerate(names))
    table = ", ".join(f'"{label}" = "{channel}"' for label, channel in zip(labels, "ABCDEF", strict=True))
    write_board(f"{supplies}{EL5625}labels = {{ {table} }}\n")
    gammactl("power", "up")
    gammactl("set", "A=12")
    gammactl("export", "panel.h")
    assert '"Ω*"' in Path("panel.h").read_text("utf-8")
    build("c++")
    build("c")
    (up, _), _ = calls()
    assert [step.pin for step in up if isinstance(step, PinChange)] == [f"AC{n}" for n in range(5)]


def test_two_tables_share_a_program_only_under_different_names(gammactl):
    write_board(EL5625)
    for name, volts in (("warm", 7), ("cool", 8)):
        gammactl("set", f"A={volts}")
        gammactl("export", f"{name}.h", "--name", name)
        gammactl("export", f"plain_{name}.h")
    Path("both.c").write_text(
        '#include <stdio.h>\n#include "warm.h"\n#include "cool.h"\n'
        'static void frame(uint8_t s, const uint8_t *b, uint16_t n) { printf("%d:%02x%02x/%d ", s, b[0], b[1], n); }\n'
        "static const struct warm_port warm = {frame, 0, 0, 0, 0};\n"
        "static const struct cool_port cool = {frame, 0, 0, 0, 0};\n"
        "int main(void) { warm_power_up(&warm); return cool_power_up(&cool); }\n",
        "utf-8",
    )
    build("c", "both.c")
    assert run().split() == ["0:9800/16", "0:03e8/16", "0:9800/16", "0:04b0/16"]
    Path("clash.c").write_text('#include "plain_warm.h"\n#include "plain_cool.h"\n', "utf-8")
    assert "redefinition" in compile_with("c", "clash.c", "-c").stderr


@pytest.mark.parametrize("name", ["", "2nd", "a-b", "x;int", "é", "_reserved", "a\n"])
def test_a_name_that_c_cannot_take_is_refused(gammactl, name):
    write_board(EL5625)
    gammactl("apply", write_csv(CURVE))
    assert "cannot begin a name in C" in gammactl.refused("export", "panel.h", "--name", name)
    assert not Path("panel.h").exists()


def test_the_guides_sketch_puts_the_table_on_the_wires(gammactl, monkeypatch, bench):
    guide = ROOT / "docs/firmware.md"
    run_page(guide, gammactl, monkeypatch)
    (sketch,) = [text for language, text in blocks(guide) if language == "cpp"]
    assert len(sketch.splitlines()) <= 20
    Path("sketch.cpp").write_text(sketch, "utf-8")
    build("c++", "sketch.cpp", "-include", HERE / "arduino.h")

    bench.wire(0, "EL5625")
    bench.wire(1, "AD8385")
    selects, levels, waited_us = {"10": 0, "9": 1}, {}, 0
    for pin, level in map(str.split, run().splitlines()):
        if pin == "wait":
            waited_us += int(level)
        elif (pin, levels.get(pin), level) == ("13", "low", "high"):
            (select,) = [number for wire, number in selects.items() if levels[wire] == "low"]
            bench.clock(select, str(LEVELS.index(levels["11"])))
        elif pin in selects and (levels.get(pin), level) == ("low", "high"):
            bench.latch(selects[pin])
        levels[pin] = level
    assert [levels[pin] for pin in "23456"] == ["high", "high", "low", "high", "low"]
    assert waited_us >= 30_000 and bench.faults() == []
    assert (bench.registers(0)["A"], bench.registers(0)["VCOM"]) == (1957, round((6.3 - 0.5) / 13 * 2048))
    assert (bench.registers(1)["VAO1"], bench.registers(1)["VAO2"]) == (102, 154)
