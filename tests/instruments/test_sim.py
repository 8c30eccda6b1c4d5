"""sim://, and the wait before a reading."""

import json
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, panel, write_board, write_csv
from el_gamma import RefusedError
from el_gamma.instruments import open_meter, pattern_command
from stand_ins.ca410_probe import Ca410Probe
from stand_ins.programs import SHOW, echo

TABLE = {pin: 13 - 0.65 * n for n, pin in enumerate("ABCDEFGHIJKLMNOPQR")} | {"VCOM": 7}
SIM = ("--meter", "sim://", "--pattern", "sim://")
FTDI = "ftdi://ftdi:232h/1"


@pytest.fixture
def ftdi(ftdi, bench):
    bench.wire(0, "EL5625")
    return ftdi


@pytest.fixture
def board(gammactl):
    write_board(panel())
    gammactl("apply", write_csv(TABLE))


@pytest.fixture
def dwells(monkeypatch):
    waits = []
    monkeypatch.setattr("el_gamma.instruments._meter.system", type("System", (), {"sleep": waits.append}))
    return waits


@pytest.mark.parametrize(
    "command",
    [
        ("verify", "--meter", "sim://"),
        ("calibrate", "--meter", "sim://"),
        ("sweep", "VCOM", 6, 7, "--meter", "sim://"),
        ("vcom", "--between", 6, 7, "--meter", "sim://"),
        ("vcom", "--between", 6, 7, "--meter", echo("1"), "--pattern", "sim://"),
        ("measure", *SIM, "-o", "ramp.csv"),
        ("tune", *SIM),
        ("tune", *SIM, "--dry-run"),
    ],
    ids=lambda command: command[0],
)
def test_it_is_refused_with_a_real_board(gammactl, ftdi, bench, command):
    write_board(f'url = "{FTDI}"\n' + panel())
    gammactl("apply", write_csv(TABLE))
    sent = len(bench.frames)
    assert "can only see a simulated board" in gammactl.refused(*command)
    assert len(bench.frames) == sent


def test_it_is_refused_without_what_it_needs(gammactl):
    assert "-b FILE" in gammactl.refused("measure", *SIM, "-o", "ramp.csv")
    write_board(EL5625)
    assert "[panel]" in gammactl.refused("measure", *SIM, "-o", "ramp.csv")
    assert "no name" in gammactl.refused("verify", "--meter", "sim://other")
    with pytest.raises(RefusedError, match="pass board="):
        open_meter("sim://")


@pytest.mark.parametrize(("meter", "pattern"), [("sim://", SHOW), ("sim://", "browser"), (echo("1"), "sim://")])
def test_a_meter_and_a_pattern_must_be_on_one_panel(gammactl, board, meter, pattern):
    assert "cannot see" in gammactl.refused("tune", "--meter", meter, "--pattern", pattern)


def test_it_reads_the_chips_and_not_the_record(gammactl, board):
    gammactl("verify", "VCOM", "--meter", "sim://", "--tolerance", "50mV")
    with el_gamma.open_board("board.toml") as opened:
        opened.transport.power_cycle()
    report = json.loads(gammactl("verify", "VCOM", "--meter", "sim://", "--json", status=1).stdout)
    assert report["channels"][0]["measured"] < 0.4


@pytest.mark.parametrize("normally", ["white", "black"])
def test_white_is_bright_on_a_panel_of_either_kind(normally):
    with (
        el_gamma.open_board(write_board(panel(normally))) as board,
        open_meter("sim://", "luminance", board=board) as meter,
    ):
        board.apply(TABLE)
        ramp = el_gamma.measure_ramp(meter, pattern_command("sim://", board=board), range(0, 256, 51))
    light = list(ramp.values())
    assert light == sorted(light) and light[-1] > 20 * light[0]


@pytest.mark.parametrize(
    ("url", "command", "waits"),
    [
        (FTDI, ("measure", "--greys", 5, "--pattern", SHOW, "-o", "ramp.csv"), [0.2] * 5),
        (FTDI, ("measure", "--greys", 5, "--pattern", SHOW, "-o", "ramp.csv", "--dwell", 0.5), [0.5] * 5),
        (FTDI, ("sweep", "VCOM", 6, 7, "--steps", 2), [0.2] * 2),
        (FTDI, ("sweep", "VCOM", 6, 7, "--steps", 2, "--dwell", 0), []),
        (FTDI, ("verify", "VCOM"), []),
        ("sim://", ("sweep", "VCOM", 6, 7, "--steps", 2), []),
        ("sim://", ("sweep", "VCOM", 6, 7, "--steps", 2, "--dwell", 0.5), [0.5] * 2),
    ],
)
def test_light_gets_time_to_follow_except_on_the_simulator(gammactl, ftdi, dwells, url, command, waits):
    write_board(f'url = "{url}"\n' + EL5625)
    gammactl("set", "VCOM=7")
    gammactl(*command, "--meter", echo("7"))
    assert dwells == waits


def test_a_real_meter_waits_even_if_the_board_file_has_no_url(gammactl, board, dwells):
    with Ca410Probe() as probe:
        gammactl("measure", "--greys", 5, "--meter", probe.url, "--pattern", SHOW, "-o", "ramp.csv")
    assert dwells == [0.2] * 5 and Path("ramp.csv").exists()


def test_tune_waits_for_a_panel_that_is_slow_to_follow(gammactl, ftdi, bench, monkeypatch):
    """Until 20 ms have passed, this panel still shows the grey before."""
    write_board(f'url = "{FTDI}"\n' + panel())
    gammactl("apply", write_csv(TABLE))
    screen = {"wanted": 0, "shown": 0}

    def sleep(seconds):
        if seconds >= 0.02:
            screen["shown"] = screen["wanted"]

    monkeypatch.setattr("el_gamma._base.system.sleep", sleep)
    monkeypatch.setattr(
        "el_gamma.instruments.pattern_command", lambda *_, **__: lambda grey: screen.update(wanted=grey)
    )
    with Ca410Probe() as probe:
        probe.luminance = lambda: 0.3 + 300 * (screen["shown"] / 255) ** 2.2
        tuned = gammactl.json("tune", "--meter", probe.url, "--pattern", "slow", "--greys", 5)
    assert tuned["passes"][0]["error"] < 0.01
