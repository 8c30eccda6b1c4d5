"""An open board keeps its process and its folder, loses little to a kill, and stops writing at a power down."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, write_board
from el_gamma import HardwareError, RefusedError

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows does not fork")
RAMPED = 'url = "ftdi://ftdi:232h/1"\nmax_step_volts = 0.05\n[[supplies]]\nname = "main"\npin = "AC6"\n' + EL5625


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("afterwards", ["time.sleep(60)", "while True: board['VCOM'] = 7"])
def test_a_script_that_is_killed_has_saved_its_values_by_itself(gammactl, afterwards):
    write_board(EL5625)
    script = (
        "import el_gamma, time\nboard = el_gamma.open_board('board.toml')\n"
        f"for volts in (6, 6.5, 7): board['VCOM'] = volts\n{afterwards}"
    )
    with subprocess.Popen([sys.executable, "-c", script]) as running:
        try:
            wait_until(lambda: len(gammactl.json("history")["entries"]) == 3)
        finally:
            running.kill()
    assert gammactl.record() == {"VCOM": (1000, "unconfirmed")}
    gammactl("restore")
    assert gammactl.record() == {"VCOM": (1000, "written")}


def test_a_long_ramp_saves_the_values_before_it_begins(monkeypatch):
    monkeypatch.setattr("el_gamma._session.keeper._LONG_RAMP_S", 0)
    on_disk = []

    def observe(plan):
        on_disk.append(json.loads(Path("state/sim.json").read_text())["selects"]["0"]["chips"][0]["intent"]["A"])

    with el_gamma.open_board(write_board("max_step_volts = 1\n" + EL5625), on_plan=observe) as board:
        for volts in (2, 7.12):
            board.set({"A": volts}, jump=True)
    assert on_disk == [0, 1024]


def try_everything(board):
    calls = (board.restore, board.undo, board.save, board.forget, board.power_up, board.power_down)
    for call in (*calls, lambda: board.set({"A": 3}), lambda: board.name_entry("x")):
        with pytest.raises(RefusedError, match="forked child"):
            call()
    board.close()


@needs_fork
def test_a_forked_child_is_refused_and_changes_nothing(gammactl):
    with el_gamma.open_board(write_board(EL5625)) as board, board.trial("B") as trial:
        board.set({"A": 12, "B": 5})
        trial.set({"B": 6})
        before = Path("state/sim.json").read_bytes()
        child = multiprocessing.get_context("fork").Process(target=try_everything, args=[board])
        child.start()
        child.join()
        assert child.exitcode == 0 and Path("state/sim.json").read_bytes() == before
    assert gammactl.record()["A"] == (2000, "written")


@needs_fork
def test_an_idle_pool_keeps_no_lock(gammactl, monkeypatch):
    monkeypatch.setattr("el_gamma._session.lock.WAIT_S", 0.2)
    board = el_gamma.open_board(write_board(EL5625))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pool.apply(os.getpid)
        board.close()
        gammactl("set", "A=5")


@pytest.mark.parametrize("change", ["the variable", "the working folder"])
def test_the_folder_is_fixed_at_the_opening(gammactl, monkeypatch, change):
    monkeypatch.setenv("GAMMACTL_STATE_DIR", "state")
    write_board(EL5625)
    gammactl("set", "A=5")
    Path("elsewhere").mkdir()
    with monkeypatch.context() as patch, el_gamma.open_board("board.toml") as board:
        patch.chdir("elsewhere") if change == "the working folder" else patch.setenv("GAMMACTL_STATE_DIR", "elsewhere")
        board["A"] = 7.12
        board.name_entry("good")
    assert gammactl.record() == {"A": (1024, "written")} and os.listdir("elsewhere") == []


@pytest.fixture
def ramped(ftdi, wired):
    with el_gamma.open_board(write_board(RAMPED)) as board:
        board.power_up()
        board.set({"A": 2}, jump=True)
        board.settle()
        wired.events.clear()
        yield board


def frames_after_the_supply_went(bench):
    order = [pin for pin, _ in bench.events if pin in ("frame", "AC6")]
    return len(order) - order.index("AC6") - 1


@pytest.mark.parametrize("moment", ["a wait", "a frame"])
def test_a_power_down_in_a_signals_handler_stops_a_ramp(ramped, wired, monkeypatch, moment):
    owner, name = (time, "sleep") if moment == "a wait" else (wired, "latch")
    real, calls = getattr(owner, name), iter(range(1000))

    def signal_at_the_third(argument):
        real(argument)
        if next(calls) == 3:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(owner, name, signal_at_the_third)
    earlier = signal.signal(signal.SIGTERM, lambda *_: ramped.power_down())
    try:
        with pytest.raises(HardwareError, match="power down stopped"):
            ramped["A"] = 12
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert frames_after_the_supply_went(wired) == 0
    assert (ramped.power, ramped["A"].status) == ("down", "unknown")


def test_a_power_down_in_another_thread_does_not_wait_for_a_ramp(ramped, wired, monkeypatch):
    other, sleep = threading.Thread(target=ramped.power_down), time.sleep

    def start_the_power_down(seconds):
        if other.ident is None:
            other.start()
        sleep(0.01)

    monkeypatch.setattr(time, "sleep", start_the_power_down)
    with pytest.raises(HardwareError, match="power down stopped"):
        ramped["A"] = 12
    other.join()
    assert frames_after_the_supply_went(wired) == 0 and wired.registers()["A"] < 2000 and ramped.power == "down"


def test_a_write_after_a_sweep_was_left_stays(sim_board):
    bench = sim_board(write_board(EL5625))
    bench.board["VCOM"] = 6.5
    points = el_gamma.sweep(bench.board, "VCOM", 3, 4)
    next(points)
    bench.board["VCOM"] = 6.3
    del points
    assert bench.volts("VCOM") == pytest.approx(6.3)
    assert bench.board.history()[-1].codes == {"gamma.VCOM": 860}


@pytest.mark.parametrize("in_its_block", [False, True])
def test_a_refused_trial_takes_back_no_later_write(gammactl, in_its_block):
    write_board(EL5625)
    gammactl("set", "VCOM=9")
    with el_gamma.open_board(write_board(EL5625 + "limits = { VCOM = [5, 8] }")) as board:
        trial = board.trial([])
        if in_its_block:
            trial.__enter__()
        with pytest.raises(RefusedError, match="could not be put back"):
            trial.set({"VCOM": 6})
        board["VCOM"] = 6.3
    assert gammactl.record() == {"VCOM": (860, "written")}


def test_a_kept_trial_also_keeps_what_a_killed_one_left():
    script = (
        "import el_gamma, os\nboard = el_gamma.open_board('board.toml')\nboard['A'] = 9\n"
        "board.trial('A').set({'A': 10})\nos._exit(1)"
    )
    write_board(EL5625)
    subprocess.run([sys.executable, "-c", script], check=False)
    with el_gamma.open_board("board.toml") as board:
        assert board.history()[-1].codes == {"gamma.A": 1400}
        with board.trial("A") as trial:
            trial.keep()
        assert board.history()[-1].codes == {"gamma.A": 1600}


def test_the_report_is_plain_data():
    def types_in(data):
        parts = [*data, *data.values()] if isinstance(data, dict) else data if isinstance(data, list) else []
        return {type(data)}.union(*map(types_in, parts))

    with el_gamma.open_board(write_board(EL5625)) as board:
        board.set({"A": 12, "B": el_gamma.Code(5), "trim_mv": 13.5})
    with el_gamma.open_board(write_board(EL5625 + "scale = { A = { gain = 2.0 } }")) as edited:
        assert types_in([board.report(), edited.report()]) <= {dict, list, str, int, float, bool, type(None)}
