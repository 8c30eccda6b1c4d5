"""measure, verify and calibrate at the prompt."""

import itertools
import json
import sys
import tomllib
from pathlib import Path

import pytest

import el_gamma
from boards import CURVE, EL5625, panel, write_board, write_csv
from gammactl._progress import Progress
from stand_ins.ca410_probe import Ca410Probe
from stand_ins.programs import BY_CHANNEL, SHOW, echo, python
from stand_ins.real_outputs import RealOutputs
from stand_ins.visa_meters import simulate

BOARD = 'url = "ftdi://ftdi:232h/1"\n' + EL5625 + 'labels = { COM = "VCOM" }\nscale.B = { gain = 1.0, offset = 0.5 }\n'


@pytest.fixture
def board(gammactl, bench, ftdi):
    bench.wire(0, "EL5625")
    write_board(BOARD)
    gammactl("set", "A=12", "VCOM=6")


@pytest.fixture
def multimeter(board, bench, monkeypatch):
    """On pyvisa-sim, with its probe on VCOM, which is 1 % high and 20 mV low."""
    real = RealOutputs(bench.registers)
    real.errors["VCOM"] = 1.01, -0.02
    url, _ = simulate({}, monkeypatch)
    monkeypatch.setattr("pyvisa_sim.devices.Device._match", lambda *_: f"{real.volts('VCOM'):+.6E}".encode())
    return url


def readings(**volts):
    for pin, text in volts.items():
        Path(f"gamma.{pin}.txt").write_text(text)


def test_verify_passes_and_sends_nothing(gammactl, board, bench):
    readings(A="12.02", VCOM="5.99")
    sent = len(bench.frames)
    with el_gamma.open_board("board.toml"):  # it needs no adapter, so a script may hold it
        result = gammactl("verify", "--meter", BY_CHANNEL)
    assert [line.split() for line in result.stdout.splitlines()[1:]] == [
        ["gamma.A", "12.0000", "12.0200", "+20.0", "ok"],
        ["gamma.VCOM", "(COM)", "6.0000", "5.9900", "-10.0", "ok"],
        ["2", "channels", "within", "20mV"],
    ]
    assert "left out" in result.stderr and len(bench.frames) == sent


def test_a_miss_is_exit_1(gammactl, board):
    readings(A="12004 mV", VCOM="5.979 V")
    result = gammactl("verify", "--meter", BY_CHANNEL, "--json", status=1)
    report = json.loads(result.stdout)
    assert [one["within_tolerance"] for one in (report, *report["channels"])] == [False, True, False]
    assert "gamma.VCOM the most (-21.0 mV)" in result.stderr
    gammactl("verify", "--meter", BY_CHANNEL, "--tolerance", "0x5")
    gammactl("forget")
    assert "gammactl restore" in gammactl.failed("verify", "--meter", BY_CHANNEL)


def test_a_scanner_gives_the_channels(gammactl, board, monkeypatch):
    answers = {"MEAS:VOLT:DC? AUTO,DEF,(@101)": "+1.2001E+01", "MEAS:VOLT:DC? AUTO,DEF,(@102)": "+6.002E+00"}
    url, _ = simulate({"*IDN?": "Agilent Technologies,34970A,0,1", "SYST:ERR?": "+0", **answers}, monkeypatch)
    found = gammactl.json("verify", "--meter", url, "--scan", "com=102, A=101")["channels"]
    assert [(one["name"], one["measured"]) for one in found] == [("gamma.VCOM", 6.002), ("gamma.A", 12.001)]
    Path("7.txt").write_text("12")
    gammactl("verify", "--meter", BY_CHANNEL, "--scan", "A=7")


def test_the_user_is_asked_to_move_the_probe(gammactl, board):
    result = gammactl("verify", "COM", "A", "--meter", echo("6"), keys="\n\n", status=1)
    assert result.stderr.splitlines()[:2] == [
        "Put the probe on gamma.VCOM (COM), and press Enter: ",
        "Put the probe on gamma.A, and press Enter: ",
    ]
    assert gammactl("verify", "COM", "--meter", echo("6")).stderr == ""
    assert "no one to move the probe" in gammactl.refused("verify", "COM", "A", "--meter", echo("6"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["B"], "no value"),
        (["Z9"], "no channel"),
        (["--tolerance", "20"], "write 20mV"),
        (["--tolerance", "-1mV"], "above zero"),
        (["--tolerance", "1%"], "not a tolerance"),
        (["A", "--scan", "VCOM=101"], "no input for gamma.A"),
        (["--scan", "VCOM=101,COM=102"], "twice"),
        (["--scan", "101"], "NAME=VALUE"),
        (["--scan", "A="], "no input"),
    ],
)
def test_verify_refuses(gammactl, board, arguments, cause):
    assert cause in gammactl.refused("verify", *arguments, "--meter", BY_CHANNEL)


def test_calibrate_prints_a_scale_that_can_be_pasted(gammactl, multimeter, bench):
    printed = gammactl("calibrate", "COM", "--meter", multimeter).stdout
    scale = printed.split("\n\n")[1]
    assert tomllib.loads(scale)["scale"] == {"B": {"gain": 1, "offset": 0.5}, "VCOM": {"gain": 1.01, "offset": -0.02}}
    assert Path("board.toml").read_text().endswith(BOARD) and bench.registers()["VCOM"] == 800
    write_board(BOARD.partition("scale")[0] + scale)
    gammactl("restore", "--keep", "volts")
    gammactl("verify", "COM", "--meter", multimeter, "--tolerance", "3mV")


def test_calibrate_write_mends_a_miss(gammactl, multimeter):
    gammactl.failed("verify", "COM", "--meter", multimeter)
    report = gammactl.json("calibrate", "COM", "--meter", multimeter, "--write")
    assert report["written"]
    (change,) = report["changes"]
    assert (change["old_code"], change["new_code"]) == (800, 792)
    assert change["old_volts"] == pytest.approx(6 * 1.01 - 0.02, abs=0.001)
    gammactl("verify", "COM", "--meter", multimeter, "--tolerance", "3mV")
    assert gammactl.record() == {"A": (2000, "written"), "VCOM": (792, "written")}


def test_a_write_that_cannot_be_made_is_exit_1_and_still_prints_the_scale(gammactl, multimeter):
    gammactl("set", "VCOM=0x0")
    write_board(BOARD + "scale.VCOM = { offset = -0.5 }\n")
    gammactl("restore", "--keep", "codes")
    result = gammactl("calibrate", "COM", "--meter", multimeter, "--write", status=1)
    assert "scale.VCOM = { gain = 1.01" in result.stdout and "board.toml is unchanged" in result.stderr


def test_a_dry_run_reads_and_changes_nothing(gammactl, board, bench):
    sent = len(bench.frames)
    assert (
        gammactl("calibrate", "A", "--meter", python("raise SystemExit(1)"), "--write", "--dry-run").stdout.count(
            "frame"
        )
        == 10
    )
    assert len(bench.frames) == sent and Path("board.toml").read_text().endswith(BOARD)


def test_measure_saves_a_ramp_that_design_reads(gammactl, no_waits):
    write_board(panel())
    gammactl("apply", write_csv(CURVE | {pin: 13 - 0.65 * n for n, pin in enumerate("ABCDEFGHIJKLMNOPQR")}))
    probe = Ca410Probe()
    probe.luminance = lambda: 0.3 + 300 * (int(Path("screen.txt").read_text()) / 255) ** 2.4
    try:
        gammactl("measure", "--meter", probe.url, "--pattern", SHOW, "--greys", 17, "-o", "ramp.csv")
    finally:
        probe.unplug()
    title, *rows = Path("ramp.csv").read_text().splitlines()
    assert (title, len(rows), rows[0], rows[-1]) == ("grey,luminance", 17, "0,0.3", "255,300.3")
    assert {int(row.split(",")[0]) for row in rows} >= {1, 31, 63, 127, 191, 223, 254}
    assert "2.40 before" in gammactl("design", "--measured", "ramp.csv").stdout


@pytest.mark.parametrize(("count", "levels"), [(5, 256), (9, 256), (10, 256), (200, 256), (256, 256)])
def test_each_grey_is_shown_once(count, levels):
    greys = el_gamma.ramp_greys(count, levels, [0, 1, 31, 63, 127, 191, 223, 254, 255])
    assert greys == sorted(set(greys)) and (len(greys), greys[0], greys[-1]) == (count, 0, levels - 1)


def test_measure_needs_no_board_and_warns_of_a_flat_ramp(gammactl, no_waits):
    result = gammactl("measure", "--meter", echo("5"), "--pattern", SHOW, "--levels", 9, "-o", "r.csv", "--json")
    assert [one["grey"] for one in json.loads(result.stdout)] == list(range(9)) and "hardly" in result.stderr


def test_measure_checks_its_file_first_and_keeps_an_old_one(gammactl):
    write_board(EL5625)
    for more in (["-o", "board.toml"], ["-o", "r.xlsx"], ["-o", "no/r.csv"], ["-o", "r.csv", "--greys", 257]):
        gammactl.refused("measure", "--meter", echo("5"), "--pattern", SHOW, *more)
    assert not Path("screen.txt").exists()
    Path("r.csv").write_text("old")
    gammactl.failed("measure", "--meter", echo("9.9E37"), "--pattern", SHOW, "-o", "r.csv")
    assert Path("r.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("at_a_terminal", "shown"),
    [
        (False, "reading 2 of 3, 0:12\n"),
        (True, "reading 1 of 3, 0:06\rreading 2 of 3, 0:12\rreading 3 of 3, 0:18\r" + " " * 20 + "\r"),
    ],
)
def test_a_long_run_shows_its_progress(monkeypatch, capsys, at_a_terminal, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: at_a_terminal)
    with monkeypatch.context() as slow:
        slow.setattr("time.monotonic", itertools.count(0, 6).__next__)
        with Progress(3) as progress:
            assert [progress.count(reading) for reading in (5, 6, 7)] == [5, 6, 7]
    assert capsys.readouterr().err == shown
