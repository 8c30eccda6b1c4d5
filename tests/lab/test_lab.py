"""Sweeps, probes, traces, pictures and the fixture."""

import csv
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, CURVE, DESCENDING, EL5625, FTDI_PINS, chain, powered, write_board, write_csv
from el_gamma import RefusedError
from el_gamma._base.errors import worded_for

pytest_plugins = ["pytester"]


def test_a_sweep_logs_each_point_and_goes_back(gammactl):
    write_board(EL5625)
    gammactl("set", "VCOM=6")
    gammactl("sweep", "VCOM", "7", "6.5", "--step", "250mV", "--log", "log.csv")
    rows = list(csv.DictReader(Path("log.csv").read_text().splitlines()))
    assert [(row["gamma.VCOM code"], float(row["gamma.VCOM volts"])) for row in rows] == [
        ("1000", 7.0),
        ("950", 6.75),
        ("900", 6.5),
    ]
    assert gammactl.record() == {"VCOM": (800, "written")}


def test_each_point_is_on_the_output_when_it_is_yielded(sim_board):
    bench = sim_board(write_board(EL5625))
    bench.board.apply(CURVE)
    assert [bench.volts("A") for _ in el_gamma.sweep(bench.board, "A", 3, 4, steps=3)] == pytest.approx([3, 3.5, 4])
    points = el_gamma.sweep_tables(bench.board, [{"A": 5.0}, {"B": 4.0}])
    assert [(bench.volts("A"), bench.volts("B")) for _ in points] == [pytest.approx(p) for p in [(5, 11.5), (5, 4)]]
    for _ in el_gamma.sweep(bench.board, "A", 3, 4):
        break
    assert (bench.volts("A"), bench.volts("B")) == pytest.approx((12, 11.5))


@pytest.mark.parametrize(
    "stop", [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
)
def test_a_stopped_sweep_brings_the_old_value_back(gammactl, monkeypatch, stop):
    write_board(EL5625)
    gammactl("set", "A=6")
    monkeypatch.setattr(
        "el_gamma._base.system.sleep", lambda seconds: seconds == 9 and signal.raise_signal(getattr(signal, stop))
    )
    gammactl("sweep", "A", "3", "4", "--dwell", "9", status=130)
    assert gammactl.record() == {"A": (800, "written")}


@pytest.mark.parametrize(
    "arguments",
    [
        *(["B", "11.2", "12.1"], ["B", "11.2", "11.4", "--step", "0"], ["B", "11.2", "11.4", "--dwell", "nan"]),
        *(["--tables", "good.csv", "bad.csv"], ["B", "11.2", "11.4", "--log", "no/folder.csv"], ["B", "11"]),
    ],
)
def test_a_sweep_is_checked_whole_before_its_first_step(gammactl, spi, bench, arguments):
    write_board('url = "spidev://0"\n' + DESCENDING + EL5625)
    gammactl("apply", write_csv(CURVE))
    write_csv({"B": 11.3}, "good.csv"), write_csv({"B": 3}, "bad.csv")
    gammactl.refused("sweep", *arguments)
    assert len(bench.frames) == 20


def test_a_probe_needs_values_and_moves_no_output(sim_board):
    bench = sim_board(write_board("sdo_wired = [0]\n" + chain(2)))
    with pytest.raises(RefusedError, match="probe TABLE"), worded_for("prompt"):
        bench.board.probe()
    bench.board.probe({"u0.C": 5.0, "u1.D": 6.0})
    bench.board.probe({"u0.C": 9.0, "u1.D": 9.0})
    assert (bench.volts("u0.C"), bench.volts("u1.D")) == pytest.approx((5, 6))
    bench.sim.stick_sdo(0)
    with pytest.raises(el_gamma.CheckError, match="no echo"):
        bench.board.probe()


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")
@pytest.mark.parametrize(("select", "bits", "expected"), [(0, 16, [0x9800, 0x0400, 0x97FF]), (1, 12, [0x600, 0x880])])
def test_sigrok_reads_the_words_back_from_a_trace(gammactl, select, bits, expected):
    write_board(EL5625 + AD8385 + "cs = 1\n")
    gammactl("apply", write_csv({"A": 7.12, "VAO1": 6.56, "VCOM": 12.24}), "--trace", "t.vcd")
    decoder = f"spi:clk=SCLK:mosi=SDI:cs=CS{select}:wordsize={bits}"
    command = ["sigrok-cli", "-I", "vcd", "-i", "t.vcd", "-P", decoder, "-A", "spi=mosi-data"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [int(line.split()[-1], 16) for line in lines] == expected


def test_a_trace_has_the_control_pins(gammactl):
    write_board(powered(FTDI_PINS))
    gammactl("power", "up", "--dry-run", "--trace", "t.vcd")
    lines = Path("t.vcd").read_text().splitlines()
    (mark,) = (line.split()[3] for line in lines if "AC0_gamma_reset" in line)
    assert [line[0] for line in lines if line[1:] == mark and line[0] != "#"] == ["x", "0", "1"]


def test_plot_draws_the_record_or_tables(gammactl):
    write_board(EL5625)
    assert "nothing to draw" in gammactl.refused("plot")
    gammactl("apply", write_csv(CURVE))
    gammactl("plot")
    gammactl("plot", "table.csv", "-o", "t.svg")
    assert Path("gamma.png").read_bytes().startswith(b"\x89PNG")
    assert "table.csv" in Path("t.svg").read_text()
    assert ".png or .svg" in gammactl.refused("plot", "-o", "table.csv")


def test_the_fixture_fails_a_users_test_that_breaks_a_datasheet_rule(pytester):
    write_board(EL5625)
    pytester.makepyfile(
        "from el_gamma import Frame\ndef test(sim_board):\n    sim_board('board.toml').sim.send([Frame(0, 0xF800, 16)])"
    )
    pytester.runpytest().stdout.fnmatch_lines(["*undefined word*"])
