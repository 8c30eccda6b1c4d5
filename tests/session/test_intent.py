"""What the user meant outlives trials, failures and resets, and is never sent under other references unasked."""

import subprocess
import sys

import pytest

import el_gamma
from boards import AD8385, EL5625, FTDI_PINS, powered, words, write_board, write_csv
from el_gamma import HardwareError, RefusedError
from stand_ins.programs import KILLED

# With these references the step is 8 mV, so code 900, which was 6.5 V, is 7.2 V.
OTHER_REFERENCES = EL5625.replace("vs = 15.0", "").replace("12.24", "16.384").replace("2.0", "0.0")
DOUBLED = EL5625 + "scale = { VCOM = { gain = 2.0 } }\n"


def script(text):
    return subprocess.run([sys.executable, "-c", f"import el_gamma, os\n{text}"], capture_output=True, text=True)


@pytest.mark.parametrize(
    "trying",
    [
        "for at in el_gamma.sweep(board, 'VCOM', 3, 12, steps=9):\n    at.number == 4 and os.kill(os.getpid(), 9)",
        "board.trial('VCOM').set({'VCOM': 10})\nos.kill(os.getpid(), 9)",
    ],
)
def test_restore_after_a_kill_brings_the_users_last_value(gammactl, trying):
    write_board(EL5625)
    opening = "board = el_gamma.open_board('board.toml')\nboard['VCOM'] = 5\nboard['VCOM'] = 6.5\n"
    no_autosave = "from el_gamma._session import session\nsession.AUTOSAVE_S = 60\n"  # so the trial itself must save
    assert script(no_autosave + opening + trying).returncode == KILLED
    assert "only being tried" in gammactl("show").stderr
    gammactl("restore")
    assert gammactl.record() == {"VCOM": (900, "written")}
    assert gammactl("show").stderr == ""


def test_restore_after_a_sweep_whose_bus_failed(sim_board):
    bench = sim_board(write_board(EL5625))
    bench.board["VCOM"] = 6.5
    bench.sim.fail_after(3)
    with pytest.raises(HardwareError):
        list(el_gamma.sweep(bench.board, "VCOM", 3, 12, steps=9))
    bench.sim.fail_after(None)
    assert bench.board.trial("VCOM").start == {"gamma.VCOM": 900}
    bench.board.restore()
    assert bench.volts("VCOM") == pytest.approx(6.5)


@pytest.mark.parametrize(
    ("edited", "old", "new", "same_volts"),
    [(OTHER_REFERENCES, "refh = 12.24", "refh = 16.384", 812), (DOUBLED, "gain = 1", "gain = 2", 250)],
)
@pytest.mark.parametrize("keep", ["volts", "codes"])
def test_an_edited_board_file_must_say_what_to_keep(gammactl, edited, old, new, same_volts, keep):
    write_board(EL5625)
    gammactl("set", "VCOM=6.5")
    write_board(edited)
    assert gammactl.record() == {"VCOM": (900, "unconfirmed")}
    assert all(words in gammactl.refused("restore") for words in (old, new, "6.500 V", "--keep volts"))
    assert "--keep volts" in gammactl.refused("sweep", "VCOM", "5", "6")
    gammactl("restore", "--keep", keep)
    assert gammactl.record()["VCOM"] in [(900 if keep == "codes" else same_volts + half, "written") for half in (0, 1)]
    gammactl("restore")


def test_a_code_keeps_its_references_through_other_writes_and_an_edit_taken_back(gammactl):
    write_board(EL5625)
    gammactl("set", "VCOM=6.5")
    write_board(DOUBLED)
    gammactl("set", "A=2")
    assert "gain = 1" in gammactl.refused("restore")
    write_board(EL5625)
    assert gammactl.record() == {"A": (0, "written"), "VCOM": (900, "written")}


def test_keep_volts_ramps_from_the_code_that_the_chip_holds():
    with el_gamma.open_board(write_board(EL5625)) as board:
        board["VCOM"] = 6.5
    with el_gamma.open_board(write_board("max_step_volts = 2.2\n" + DOUBLED)) as board:
        assert [word & 0x7FF for word in words(board.restore(keep="volts"))[1:]] == [683, 467, 250]


def test_power_up_restore_refuses_other_references_before_any_supply(ftdi, wired, gammactl):
    text = 'url = "ftdi://ftdi:232h/1"\n' + powered(FTDI_PINS)
    write_board(text)
    for command in (["power", "up"], ["set", "VCOM=6.5"], ["power", "down"]):
        gammactl(*command)
    write_board(text.replace("refh = 12.24", "refh = 14.8", 1))
    wired.events.clear()
    assert "refh = 14.8" in gammactl.refused("power", "up", "--restore")
    assert wired.events == []
    gammactl("power", "up", "--restore", "--keep", "volts")
    assert wired.registers()["VCOM"] == 720


def test_a_failed_power_up_does_not_replace_the_users_values(sim_board):
    write_csv({"VCOM": 4}, "start.csv")
    bench = sim_board(write_board('startup = "start.csv"\n' + powered(FTDI_PINS)))
    bench.board.power_up()
    bench.board["VCOM"] = 6.5
    bench.board.power_down()
    bench.sim.fail_after(2)
    with pytest.raises(HardwareError):
        bench.board.power_up()
    bench.sim.fail_after(None)
    bench.board.power_up(restore=True)
    assert bench.volts("VCOM") == pytest.approx(6.5)


def test_restore_can_follow_the_plain_power_up_of_a_boot(gammactl, host):
    write_csv({"VCOM": 4}, "start.csv")
    write_board('startup = "start.csv"\n' + powered(FTDI_PINS))
    gammactl("power", "up")
    gammactl("set", "VCOM=6.5")
    host.reboot()
    gammactl("power", "up")
    assert gammactl.record() == {"VCOM": (400, "written")}
    gammactl("power", "up", "--restore")
    assert gammactl.record() == {"VCOM": (900, "written")}


def test_a_reset_after_a_reboot_loses_no_table(gammactl, host):
    write_board(EL5625 + 'pins = { reset = "AC0" }\n')
    gammactl("set", "A=12")
    host.reboot()
    done = gammactl("reset")
    assert "1 channel now unknown" in done.stdout and "gammactl restore" in done.stderr
    gammactl("restore")
    assert gammactl.record() == {"A": (2000, "written")}


@pytest.mark.parametrize("after_the_cut", [["restore", "apply"], ["apply"], ["power_up"]])
def test_a_vao1_that_was_left_out_is_not_written(sim_board, after_the_cut):
    write_csv({"VAO1": 6.56})
    bench = sim_board(write_board('startup = "table.csv"\n' + AD8385 + 'outputs = "grounded"\n'))
    bench.board.power_up()
    bench.sim.power_cycle()
    for method in after_the_cut:
        getattr(bench.board, method)(*["table.csv"][: method == "apply"])
    bench.board["outputs"] = "normal"
    assert (bench.board["VAO1"].status, bench.volts("VAO1")) == ("unconfirmed", None)
    bench.board.restore()
    assert bench.volts("VAO1") == pytest.approx(6.56)


def test_whatever_a_trial_changed_comes_back(sim_board):
    bench = sim_board(write_board(EL5625))
    board = bench.board
    board.set({"VCOM": 6.5, "A": 12, "B": 11})
    with board.trial(["VCOM"]):
        board["VCOM"].volts = 9
        board["B"].volts = 10  # not the trial's
    with board.trial(["VCOM"]) as trial:
        trial.set({"A": 3, "trim_mv": 13.5})
    expected = {"gamma.VCOM": 900, "gamma.A": 2000, "gamma.B": 1600, "gamma.trim_mv": 0}
    assert expected.items() <= bench.sim.registers().items()
    bench.sim.power_cycle()
    board.restore()
    assert expected.items() <= bench.sim.registers().items()


def test_what_an_inner_trial_keeps_the_outer_one_puts_back(sim_board):
    bench = sim_board(write_board(EL5625))
    bench.board.set({"VCOM": 6.5, "A": 12})
    with bench.board.trial("VCOM"), bench.board.trial(["VCOM", "A"]) as inner:
        inner.set({"VCOM": 7, "A": 11})
        inner.keep()
    bench.board.restore()
    assert (bench.volts("VCOM"), bench.volts("A")) == pytest.approx((6.5, 11))


def test_a_trial_with_no_way_back_is_refused_before_it_sends():
    with el_gamma.open_board(write_board(EL5625)) as board:
        board["VCOM"] = 9
    with el_gamma.open_board(write_board(EL5625 + "limits = { VCOM = [5, 8] }")) as board:
        with pytest.raises(RefusedError, match=r"could not be put back.*limits"), board.trial("VCOM") as trial:
            trial.set({"VCOM": 6})
        assert board.transport.registers() == {"gamma.VCOM": 1400}


@pytest.mark.parametrize(("table", "volts_afterwards"), [({"A": 12}, 6.5), ({"VCOM": 4}, 4)])
def test_a_trial_outlives_the_power_up_of_a_running_board(sim_board, table, volts_afterwards):
    write_csv(table, "start.csv")
    bench = sim_board(write_board('startup = "start.csv"\n' + EL5625))
    bench.board["VCOM"] = 6.5
    with bench.board.trial("VCOM") as trial:
        trial.set({"VCOM": 9})
        bench.board.power_up()
    assert bench.volts("VCOM") == pytest.approx(volts_afterwards)


def test_a_trial_goes_on_after_a_power_cycle_and_sends_nothing_to_a_board_that_is_down(sim_board):
    bench = sim_board(write_board(powered(FTDI_PINS)))
    board = bench.board
    board.power_up()
    board["VCOM"] = 6.5
    with board.trial("VCOM"):
        board.power_down()
        board.power_up(restore=True)
        board["VCOM"] = 9
    assert bench.volts("VCOM") == pytest.approx(6.5)
    with board.trial("VCOM"):
        board["VCOM"] = 9
        board.power_down()
        bench.take_words()
    assert bench.take_words() == []


def test_a_trial_comes_back_to_the_values_from_when_its_block_began(sim_board):
    bench = sim_board(write_board(EL5625))
    bench.board["VCOM"] = 5
    trial = bench.board.trial("VCOM")
    for volts in (6.5, 7):
        bench.board["VCOM"] = volts
        with trial:
            trial.set({"VCOM": 9})
        assert bench.volts("VCOM") == pytest.approx(volts)


def test_a_trial_whose_way_back_is_a_blind_step_is_refused_before_it_sends(sim_board):
    bench = sim_board(write_board("max_step_volts = 1\n" + EL5625))
    bench.board.set({"A": 12}, jump=True)
    bench.board.forget()
    bench.board.set({"VCOM": 6.5}, jump=True)
    with pytest.raises(RefusedError, match="could not be put back"), bench.board.trial(["A", "VCOM"]) as trial:
        trial.set({"VCOM": 7})
    assert bench.volts("VCOM") == pytest.approx(6.5)


@pytest.mark.parametrize(("tried", "in_the_way"), [({"A": 12}, {"B": 11}), ({"VAO1": 8}, {"outputs": "grounded"})])
def test_a_write_that_would_block_a_trials_way_back_is_refused(sim_board, tried, in_the_way):
    bench = sim_board(write_board('descending = ["A", "B"]\n' + EL5625 + AD8385 + "cs = 1\n"))
    bench.board.set({"A": 10, "B": 9, "VAO1": 6.56})
    before = bench.sim.registers()
    with bench.board.trial(tried) as trial:
        trial.set(tried)
        with pytest.raises(RefusedError, match="could not be put back"):
            bench.board.set(in_the_way)
        with bench.board.trial([]) as inner:  # which ends first, and so clears the way again
            inner.set(in_the_way)
    assert bench.sim.registers() == before


def test_ctrl_c_in_a_sweep_on_a_board_that_is_never_closed(gammactl):
    write_board(EL5625)
    gammactl("set", "VCOM=6.5")
    done = script(
        "board = el_gamma.open_board('board.toml')\npoints = el_gamma.sweep(board, 'VCOM', 3, 4)\n"
        "for point in points:\n    raise KeyboardInterrupt"
    )
    assert done.stderr.splitlines()[-1] == "KeyboardInterrupt"
    with el_gamma.open_board("board.toml") as board:
        assert (board["VCOM"].status, board.transport.registers()) == ("written", {"gamma.VCOM": 900})


def test_undo_takes_back_the_last_write_of_the_users_own(gammactl):
    write_board(EL5625)
    assert "nothing to undo" in gammactl.refused("undo")
    gammactl("set", "A=12", "VCOM=6.5")
    assert "nothing to undo" in gammactl.refused("undo")
    gammactl("set", "VCOM=7", "B=11", "trim_mv=13.5")
    for harmless in (["sweep", "A", "3", "4", "--steps", "2"], ["restore"], ["undo", "--dry-run"]):
        gammactl(*harmless)
    assert "gamma.B had no value" in gammactl("undo").stderr
    assert gammactl("get", "--codes", "A", "B", "VCOM", "trim_mv").stdout.split() == ["2000", "1800", "900", "0.0"]
    gammactl("undo")
    assert gammactl("get", "VCOM", "trim_mv").stdout.split() == ["7.000000", "13.5"]


def test_a_kept_trial_is_one_write_to_undo(sim_board):
    bench = sim_board(write_board(EL5625))
    bench.board["VCOM"] = 6.5
    with bench.board.trial("VCOM") as trial:
        for volts in (7, 8):
            trial.set({"VCOM": volts})
        trial.keep()
    bench.board.undo()
    assert bench.volts("VCOM") == pytest.approx(6.5)


@pytest.mark.parametrize("commands", [[["restore"]], [["power", "down"], ["power", "up", "--restore"]]])
def test_keeping_the_volts_is_no_write_to_undo(gammactl, commands):
    write_board(EL5625)
    gammactl("set", "A=12", "VCOM=6")
    gammactl("set", "VCOM=7")
    write_board(OTHER_REFERENCES)
    *earlier, last = commands
    for command in earlier:
        gammactl(*command)
    gammactl(*last, "--keep", "volts")
    assert "gamma.VCOM was written with" in gammactl.refused("undo")
    gammactl("undo", "--keep", "volts")
    assert gammactl.record() == {"A": (1500, "written"), "VCOM": (750, "written")}


def test_restore_names_the_values_that_a_plain_power_up_set_aside(gammactl):
    write_board(EL5625)
    for command in (["set", "VCOM=6.5"], ["power", "down"], ["power", "up"]):
        gammactl(*command)
    assert all(words in gammactl("restore").stderr for words in ("gamma.VCOM", "power up --restore"))
    gammactl("power", "up", "--restore")
    assert gammactl.record() == {"VCOM": (900, "written")}
    assert "warning" not in gammactl("restore").stderr
