"""calibrate and write_scale, on chip models whose outputs have the datasheets' errors."""

import os
import signal
import sys
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest

import el_gamma
from boards import CURVE, DESCENDING, EL5625, GAMMA_CHANNELS, el5325a, write_board, write_csv
from el_gamma import Calibration, HardwareError, RefusedError
from stand_ins.real_outputs import RealOutputs

URL = 'url = "ftdi://ftdi:232h/1"\n'
LIMITED = EL5625 + "limits = { VCOM = [5.0, 8.0] }\n"
VCOM = Calibration("gamma.VCOM", 1.01, -0.02, 0, 0, 0, 0)
A = Calibration("gamma.A", 1.005, 0.01, 0, 0, 0, 0)


@pytest.fixture
def start(bench, ftdi):
    """Write a board file, and put values on its chip. Gives the outputs as they really are."""

    def start(text, values, part="EL5625", **errors):
        bench.wire(0, part)
        with el_gamma.open_board(write_board(URL + text)) as board:
            board.apply(values, jump=True)
        return RealOutputs(bench.registers, **errors)

    return start


def calibrate(meter, channels=None):
    with el_gamma.open_board("board.toml") as board:
        return el_gamma.calibrate(board, meter, channels)


def write(calibrations):
    return el_gamma.write_scale(calibrations, el_gamma.read_board("board.toml"))


def states(bench, since, registers):
    """The EL5625's registers after each frame."""
    for word in bench.words()[since:]:
        if word >> 11 < 19:
            registers = registers | {[*GAMMA_CHANNELS, "VCOM"][word >> 11]: word & 2047}
            yield registers


@pytest.mark.parametrize(
    ("part", "text", "values", "errors"),
    [
        ("EL5625", DESCENDING + LIMITED, CURVE, {"step": 0.005, "gain": 0.0075, "offset": 0.02}),
        ("EL5325A", el5325a("u"), {"A": 11, "B": 7, "L": 3}, {"step": 0.01, "gain": 0.01, "offset": 0.02}),
        (
            "AD8385",
            '[chips.lcd]\npart = "AD8385"\nsvrh = 9.12\nsvrl = 4.0\nload_uf = 0.001\n',
            {"VAO1": 8.5, "VAO2": 5},
            {"low": 4, "step": 0.02, "gain": 3 / 256, "offset": 0.04},
        ),
    ],
    ids=lambda value: value if value in ("EL5625", "EL5325A", "AD8385") else "",
)
def test_outputs_then_land_within_one_code(start, bench, part, text, values, errors):
    real = start(text, values, part, **errors)

    def worst(wanted):
        return max(abs(real.volts(pin) - volts) for pin, volts in wanted.items()) / errors["step"]

    assert worst(values) > 2
    file = write(calibrate(real.read, values))
    assert worst(values) < 1
    others = {pin: volts - 0.333 for pin, volts in values.items()}
    with el_gamma.open_board(file) as board:
        assert {board[pin].status for pin in values} == {"written"}
        board.set(others)
    assert worst(others) < 1 and bench.faults() == []


def test_limits_order_and_steps_hold_and_the_values_come_back(start, bench):
    real = start("max_step_volts = 0.2\n" + DESCENDING + LIMITED, CURVE)
    before, since = dict(bench.registers()), len(bench.frames)
    calibrate(real.read, ["A", "H", "VCOM"])
    history = [before, *states(bench, since, before)]
    assert len(history) > 30 and bench.registers() == before
    for last, now in pairwise(history):
        assert all(now[upper] >= now[lower] for upper, lower in pairwise(GAMMA_CHANNELS))
        assert 5 <= real.at("VCOM", now["VCOM"]) <= 8
        assert all(abs(now[pin] - last[pin]) <= 40 for pin in CURVE)


def test_an_undeclared_amplifier_is_found_and_kept_inside_the_limits(start, bench, caplog):
    real = start(LIMITED, {"VCOM": 6})
    real.errors["VCOM"] = 1.25, 0.1
    seen = []
    (found,) = calibrate(lambda name: seen.append(real.volts(name)) or seen[-1], "VCOM")
    assert (found.gain, found.offset, found.error) == pytest.approx((1.25, 0.1, 1.6))
    assert max(seen) <= 8 and "1.25 times" in caplog.text


def test_a_declared_amplifier_is_corrected_and_a_second_run_changes_nothing(start):
    real = start(EL5625 + "scale = { VCOM = { gain = -0.5, offset = 3.0 } }\n", {"VCOM": -1})
    real.errors["VCOM"] = -0.51, 3.03
    for _ in range(2):
        (found,) = calibrate(real.volts, "VCOM")
        assert (found.gain, found.offset) == pytest.approx((-0.51, 3.03))
        write([found])
        assert real.volts("VCOM") == pytest.approx(-1, abs=0.00255)


def test_an_output_that_clips_at_its_rail_is_judged_by_the_rest(start):
    real = start(EL5625, {"A": 12.24})
    (found,) = calibrate(lambda name: min(real.volts(name), 12.0), "A")
    assert (found.gain, found.offset) == pytest.approx(real.errors["A"], abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_neighbours_with_the_same_volts_stay_in_order(start, seed):
    real = start(DESCENDING + EL5625, {"A": 9, "B": 9, "C": 9, "D": 5, "E": 5}, seed=seed, noise=0)
    found = calibrate(real.read, ["A", "B", "C", "D"])
    assert found[1].gain == 1
    real.errors["E"] = 1, 0
    write(found)
    volts = [real.volts(pin) for pin in "ABCDE"]
    assert volts == pytest.approx([9, 9, 9, 5, 5], abs=0.0075)
    assert all(upper > lower - 0.0001 for upper, lower in pairwise(volts))


def test_a_large_correction_is_ramped(start, bench):
    start("max_step_volts = 0.1\n" + EL5625, {"VCOM": 6})
    before, since = dict(bench.registers()), len(bench.frames)
    write([VCOM._replace(gain=1.2, offset=0)])
    codes = [800, *(now["VCOM"] for now in states(bench, since, before))]
    assert codes[-1] == 600 and max(last - now for last, now in pairwise(codes)) * 0.006 <= 0.1


@pytest.mark.parametrize(
    ("fault", "error", "cause"),
    [
        (lambda volts, count: 9.9e37 if count == 3 else volts, HardwareError, "overload"),
        (lambda volts, count: signal.raise_signal(signal.SIGINT) if count == 3 else volts, KeyboardInterrupt, None),
        (lambda volts, count: 0.001 * (count % 2), HardwareError, "probe is on it"),
        (lambda volts, count: -volts, HardwareError, "swap the meter's leads"),
        (lambda volts, count: volts * 1000, HardwareError, "must give volts"),
        (lambda volts, count: min(volts, 9), HardwareError, "from a straight line"),
    ],
)
def test_a_bad_meter_or_ctrl_c_puts_the_value_back(start, bench, gammactl, fault, error, cause):
    real = start(EL5625, {"B": 6})
    counts = iter(range(99))
    with pytest.raises(error, match=cause):
        calibrate(lambda name: fault(real.volts(name), next(counts)), "B")
    assert (bench.registers()["B"], gammactl.record()) == (800, {"B": (800, "written")})


def test_a_channel_with_no_room_is_not_calibrated_from_the_wrong_pin(start):
    real = start(DESCENDING + EL5625, {"A": 9, "B": 9, "C": 9, "D": 8})
    with pytest.raises(HardwareError, match="too little room"):
        calibrate(lambda name: real.volts("D"), "B")


def test_a_channel_that_could_not_come_back_is_refused(start, bench, gammactl):
    real = start(EL5625, {"A": 6})
    sent = len(bench.frames)
    with pytest.raises(RefusedError, match="no value"):
        calibrate(real.read, ["A", "B"])
    gammactl("forget")
    with pytest.raises(RefusedError, match="restore"):
        calibrate(real.read, "A")
    assert len(bench.frames) == sent


CHIP = 'part = "EL5625"  # the part\nrefh = 12.24\nrefl = 2.0\nlabels = { COM = "VCOM" }\n'
NEXT = '\n# the next\n[chips.aux]\npart = "EL5325A"\ncs = 1\nrefh = 9\nrefl = 1\n'
LAYOUTS = {
    "none": f"[chips.gamma]\n{CHIP}",
    "inline": f"[chips.gamma]\n{CHIP}scale = {{ com = {{ gain = 1 }}, B = {{ gain = 2 }} }}  # the amplifier\n",
    "empty": f"[chips.gamma]\n{CHIP}scale = {{}}\n",
    "dotted": f"[chips.gamma]\nscale.VCOM.gain = 1  # the amplifier\n{CHIP}scale.B = {{ gain = 2 }}\n",
    "dotted inline": f"[chips.gamma]\nscale.VCOM = {{ gain = 1 }}  # the amplifier\n{CHIP}",
    "table": f"[chips.gamma]\n{CHIP}[chips.gamma.scale]\nVCOM = {{ gain = 1 }}  # the amplifier\n",
    "tables": f"[chips.gamma]\n{CHIP}[chips.gamma.scale.VCOM]\ngain = 1  # the amplifier\n",
    "other table": f"[chips.gamma]\n{CHIP}[chips.gamma.limits]\nA = [3, 12]  # the limit\n",
    "apart": f'[chips.gamma]\n{CHIP}[[supplies]]\nname = "s"\npin = "AC0"\n[chips.gamma.scale]\nB = {{ gain = 2 }}\n',
    "inline chip": '[chips]\ngamma = { part = "EL5625", refh = 12.24, refl = 2.0 }  # the chip\n',
    "dotted chip": "".join(f"chips.gamma.{line}\n" for line in CHIP.splitlines()),
}


def set_and_write(calibrations=(A, VCOM)):
    with el_gamma.open_board("board.toml") as board:
        if "supplies" in Path("board.toml").read_text("latin-1"):
            board.power_up()
        board.set({"gamma.A": 10, "gamma.VCOM": 6})
    write(calibrations)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("order", [1, -1])
def test_the_board_file_keeps_its_comments_and_its_other_keys(layout, order):
    before = Path(write_board(LAYOUTS[layout] + NEXT)).read_text()
    set_and_write([A, VCOM][::order])
    after = Path("board.toml").read_text()
    old, new = tomllib.loads(before), tomllib.loads(after)
    others = {key: entry for key, entry in old["chips"]["gamma"].pop("scale", {}).items() if key == "B"}
    assert new["chips"]["gamma"].pop("scale") == others | {
        "A": {"gain": 1.005, "offset": 0.01},
        "com" if layout == "inline" else "VCOM": {"gain": 1.01, "offset": -0.02},
    }
    assert new == old and after.endswith(NEXT)
    assert all(comment in after for comment in (line[line.find("#") :] for line in before.split("\n") if "#" in line))


@pytest.mark.parametrize(
    ("encoding", "line_end", "note"),
    [
        ("utf-8-sig", "\r\n", "±0.5\u00a0%"),
        ("utf-16", "\r\n", "電圧"),
        ("utf-16-be", "\n", "電圧"),
        ("cp1252", "\r\n", "für 25 °C"),
        ("cp932", "\r\n", "表示の電圧"),
        ("utf-8", "\r", "old"),
    ],
)
def test_it_keeps_its_encoding_and_line_ends(encoding, line_end, note):
    def saved(scale):
        return f"# {note}\nformat = 1\n{EL5625}scale.VCOM = {scale}  # {note}\n".replace("\n", line_end).encode(
            encoding
        )

    Path("board.toml").write_bytes(saved("{ gain = 1 }"))
    set_and_write([VCOM])
    assert Path("board.toml").read_bytes() == saved("{ gain = 1.01, offset = -0.02 }")


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links and modes")
def test_a_link_stays_a_link_and_the_mode_is_kept():
    Path(write_board(EL5625.rstrip(), "real.toml")).chmod(0o640)
    os.symlink("real.toml", "board.toml")
    set_and_write()
    assert Path("board.toml").is_symlink() and Path("real.toml").stat().st_mode & 0o777 == 0o640
    assert "1.005" in Path("real.toml").read_text()


@pytest.mark.parametrize(
    ("calibration", "cause"), [(A._replace(gain=0.98), "really reaches only"), (VCOM._replace(offset=9), "overlaps")]
)
def test_what_is_out_of_reach_leaves_the_file_and_the_chip_alone(start, bench, calibration, cause):
    start(LIMITED, {"A": 12.2, "VCOM": 6})
    text, sent = Path("board.toml").read_bytes(), len(bench.frames)
    with pytest.raises(RefusedError, match=cause):
        write([calibration])
    assert (Path("board.toml").read_bytes(), len(bench.frames)) == (text, sent)


def test_an_edit_made_meanwhile_is_not_lost(start):
    start(EL5625, {"A": 10})
    file = el_gamma.read_board("board.toml")
    write_board(URL + LIMITED)
    with pytest.raises(RefusedError, match="edited"):
        el_gamma.write_scale([A], file)


def test_a_bus_that_fails_after_the_edit_leaves_a_way_on(start, bench, ftdi, gammactl):
    start(EL5625, {"A": 10, "VCOM": 6})
    bench.frames_left = 1
    with pytest.raises(HardwareError, match="restore --keep volts"):
        write([A, VCOM])
    bench.frames_left, ftdi.gone = None, False
    gammactl("restore", "--keep", "volts")
    assert (2 + 0.005 * bench.registers()["VCOM"]) * 1.01 - 0.02 == pytest.approx(6, abs=0.005)


def test_a_startup_table_that_no_longer_fits_is_pointed_out(start, caplog):
    write_csv({"A": 12.2})
    start('startup = "table.csv"\n' + EL5625, {"A": 10})
    write([A._replace(gain=0.98)])
    assert "`power up` would now be refused" in caplog.text
