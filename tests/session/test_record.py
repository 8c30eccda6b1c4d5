import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import el_gamma
from boards import CURVE, CURVE_CODES, EL5625, chain, el5325a, words, write_board, write_csv
from stand_ins.programs import KILLED

RECORD = Path("state/sim.json")


def test_no_default_is_shown_as_a_value(gammactl):
    write_board(EL5625)
    report = gammactl.json("show")
    assert report["channels"][0] == {"name": "gamma.A", "code": None, "volts": None, "status": "unknown", "label": None}
    assert report["settings"] == {"gamma.oscillator": None, "gamma.trim_mv": None}
    assert "nothing to restore" in gammactl.refused("restore")


def test_forget_then_restore(gammactl):
    write_board(EL5625)
    gammactl("set", "B=7.12", "trim_mv=13.5")
    gammactl("forget")
    assert gammactl.record() == {"B": (1024, "unconfirmed")}
    assert [step["bits"] for step in gammactl.json("restore")["plan"]] == [0x9801, 0x0C00]
    assert gammactl.record() == {"B": (1024, "written")}


def test_a_reboot_leaves_values_unconfirmed(gammactl, monkeypatch):
    write_board(EL5625)
    gammactl("set", "A=7.12")
    Path("boot_id").write_text("another boot")
    monkeypatch.setattr("el_gamma._session.boot.BOOT_ID", Path("boot_id"))
    gammactl("set", "B=2")
    assert gammactl.record() == {"A": (1024, "unconfirmed"), "B": (0, "written")}


def test_another_board_on_the_select_starts_unknown_and_fresh(gammactl):
    write_board(chain(2))
    gammactl("set", "u0.A=5", "u1.A=5")
    with el_gamma.open_board(write_board(el5325a("u0"), "other.toml")) as board:
        assert (board.table(), board.transport.registers()) == ({}, {})
    assert len(gammactl.record()) == 2  # merely opening the other changed nothing
    gammactl("-b", "other.toml", "set", "A=3")
    assert gammactl.record() == {}


def test_boards_on_other_selects_keep_their_entries(gammactl):
    gammactl("-b", write_board(EL5625), "set", "A=2")
    gammactl("-b", write_board(el5325a("u", "cs = 1"), "other.toml"), "set", "A=3")
    assert gammactl.record() == {"A": (0, "written")}


@pytest.mark.parametrize(
    "damage",
    [lambda t: t[: len(t) // 2], lambda t: "", lambda t: "[]", lambda t: t.replace("1024", "9999"), lambda t: "\0" * 9],
)
def test_a_torn_record_counts_as_unknown(gammactl, damage):
    write_board(EL5625)
    gammactl("set", "A=7.12")
    RECORD.write_text(damage(RECORD.read_text()))
    assert "damaged" in gammactl("set", "B=2").stderr
    assert gammactl.record() == {"B": (0, "written")}


def test_a_newer_record_is_left_alone(gammactl):
    write_board(EL5625)
    RECORD.parent.mkdir()
    RECORD.write_text('{"format": 4}')
    for command in (["set", "A=5"], ["show"], ["forget"]):
        assert "upgrade" in gammactl.refused(*command)
    assert RECORD.read_text() == '{"format": 4}'


def test_a_folder_that_cannot_hold_the_record_stops_the_write(gammactl):
    write_board(EL5625)
    Path("state").write_text("")
    assert "GAMMACTL_STATE_DIR" in gammactl.failed("set", "A=5")


def test_sigkill_in_a_write_leaves_nothing_wrongly_written(gammactl):
    write_board(EL5625 + el5325a("u", "cs = 1"))
    gammactl("set", "gamma.A=5", "gamma.B=4", "u.A=3")
    script = (
        "import el_gamma, os\n"
        "board = el_gamma.open_board('board.toml', on_plan=lambda plan: os.kill(os.getpid(), 9))\n"
        "board.set({'gamma.A': 9})"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == KILLED
    statuses = {name: status for name, (_, status) in gammactl.record().items()}
    assert statuses == {"A": "unconfirmed", "B": "unconfirmed", "u.A": "written"}
    gammactl("restore")  # and the lock died with its holder


def test_a_script_that_never_closes_still_leaves_its_record(gammactl):
    write_board(EL5625)
    script = "import el_gamma; board = el_gamma.open_board('board.toml'); board['A'].code = 9"
    subprocess.run([sys.executable, "-c", script], check=True)
    assert gammactl.record() == {"A": (9, "written")}


def test_six_calls_at_once_all_succeed(gammactl):
    write_board(EL5625)
    calls = [subprocess.Popen([sys.executable, "-m", "gammactl", "set", f"{pin}={CURVE[pin]}"]) for pin in "ABCDEF"]
    assert [call.wait() for call in calls] == [0] * 6
    assert gammactl.record() == {pin: (CURVE_CODES[pin], "written") for pin in "ABCDEF"}


def test_threads_share_a_board():
    with el_gamma.open_board(write_board(chain(4))) as board:
        board.set({f"u{n}.A": 0 for n in range(4)}, codes=True)

        def count_up(chip):
            for code in range(200):
                board[f"u{chip}.A"].code = code + chip

        threads = [threading.Thread(target=count_up, args=[n]) for n in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert [board.transport.registers()[f"u{n}.A"] for n in range(4)] == [199, 200, 201, 202]


def test_a_sweep_does_not_write_to_disk_at_each_step(monkeypatch):
    replaced = []
    replace = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (replaced.append(paths), replace(*paths)))
    with el_gamma.open_board(write_board(EL5625)) as board:
        assert sum(1 for _ in el_gamma.sweep(board, "A", 3, 4, settle=False)) == 201
    assert len(replaced) == 2


def test_a_dry_run_leaves_no_mark(gammactl):
    write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625)
    assert gammactl("set", "B=7.12", "--dry-run").stdout.splitlines() == [
        "frame  CS0  16 clocks  0x0C00",
        "channel  old      new  code",
        "gamma.B    -  7.120 V  1024",
    ]
    gammactl("apply", write_csv(CURVE), "--dry-run")
    assert not Path("state").exists()


def test_format_1_still_opens():
    """This is what the first release stored. It must open whole in every later one."""
    chip = {"part": "EL5625", "written": {"A": 1990, "oscillator": "external", "trim_mv": -24.3}}
    chip |= {"unconfirmed": {"VCOM": 800}, "before_power_down": {"B": 7}}
    stored = {"format": 1, "boot": "earlier", "connection": "", "urls": ["sim://"], "pins": {}}
    RECORD.parent.mkdir()
    RECORD.write_text(json.dumps(stored | {"selects": {"0": {"power": "up", "chips": [chip]}}}))
    with el_gamma.open_board(write_board(EL5625)) as board:
        assert words(board.restore()) == [0x9882, 0x07C6, 0x9320]
    kept = json.loads(RECORD.read_text())["history"][0]["selects"]["0"][0]["values"]
    assert kept == {"B": {"code": 7, "refl": 2.0, "refh": 12.24, "gain": 1.0, "offset": 0.0}}


def test_a_write_says_when_the_record_overrides_an_edited_board_file(gammactl):
    gammactl("-b", write_board(el5325a("u")), "set", "A=5")
    write_board(el5325a("u", 'oscillator = "external"'))
    assert "set u.oscillator=external" in gammactl("set", "B=6").stderr
    assert "stays" not in gammactl("set", "oscillator=external").stderr + gammactl("set", "B=7").stderr
