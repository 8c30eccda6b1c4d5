"""Each of the user's writes is an entry, which undo, `power up --restore` and @NAME pick from."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, EL5625, FTDI_PINS, el5325a, powered, words, write_board, write_csv
from el_gamma import RefusedError

DOUBLED = EL5625 + "scale = { VCOM = { gain = 2.0 } }\n"


@pytest.fixture
def run(gammactl):
    def run_each(*lines):
        return [gammactl(*line.split()) for line in lines][-1]

    return run_each


@pytest.fixture
def volts(gammactl):
    return lambda *names: [float(value) for value in gammactl("get", *names).stdout.split()]


def test_an_entry_has_its_command_and_its_values_with_their_references(gammactl, run):
    write_board(DOUBLED)
    run("set A=12 VCOM=13", "set trim_mv=13.5 A=11")
    first, second = gammactl.json("history")["entries"]
    assert (first["number"], first["command"], first["kind"]) == (1, "set A=12 VCOM=13", "write")
    assert abs(datetime.fromisoformat(first["time"]) - datetime.now(UTC)) < timedelta(minutes=1)
    assert second["changed"] == ["gamma.A", "gamma.trim_mv"]
    assert second["codes"] == {"gamma.A": 1800, "gamma.VCOM": 900}
    assert second["volts"] == pytest.approx({"gamma.A": 11, "gamma.VCOM": 13})
    assert second["references"]["gamma.VCOM"] == {"refl": 2, "refh": 12.24, "gain": 2, "offset": 0}
    assert second["settings"]["gamma.trim_mv"] == 13.5
    assert "gamma.A 11.000 V, gamma.trim_mv 13.5" in gammactl("history").stdout


def test_only_writes_and_power_sequences_are_entries(gammactl, run):
    write_board(EL5625 + 'pins = { reset = "AC0" }\n')
    run("power up", "set A=12", "set A=12", "sweep A 3 4 --steps 2", "restore", "reset", "forget", "set A=5 --dry-run")
    gammactl.refused("set", "A=50")
    run("power down", "power up --restore")
    kinds = [entry["kind"] for entry in gammactl.json("history")["entries"]]
    assert kinds == ["power up", "write", "power down", "power up --restore"]


def test_a_write_that_an_observer_or_the_disk_stops_is_no_entry(host):
    def observe(plan):
        if words(plan) == [1800]:
            raise ValueError

    with el_gamma.open_board(write_board(EL5625), on_plan=observe) as board:
        board["A"] = 12
        with pytest.raises(ValueError):
            board["A"] = 11
        host.disk = "full"
        with pytest.raises(el_gamma.HardwareError):
            board["B"] = 10
        host.disk = "well"
        board["A"] = 9
        assert [(entry.number, entry.codes) for entry in board.history()] == [
            (1, {"gamma.A": 2000}),
            (2, {"gamma.A": 1400}),
        ]


def test_undo_goes_back_several_writes_and_is_itself_one(gammactl, run, volts):
    write_board(EL5625)
    run("set A=9 B=8", "set A=10", "set B=7", "set A=11", "undo --steps 3")
    assert volts("A", "B") == [9, 8]
    run("undo")
    assert volts("A", "B") == [11, 7]
    assert "only 6" in gammactl.refused("undo", "--steps", "7")
    with el_gamma.open_board("board.toml") as board:
        for steps in (0, -1, 1.5, "2", True):
            with pytest.raises(RefusedError, match="whole number"):
                board.undo(steps=steps)


def test_undo_passes_over_a_power_cycle_that_changed_nothing(run, volts):
    write_board(powered(FTDI_PINS))
    run("power up", "set VCOM=6", "set VCOM=7", "power down", "power up --restore", "undo")
    assert volts("VCOM") == [6]


@pytest.mark.parametrize("entry", ["@warm", "@WARM", "@1"])
def test_an_entry_stands_for_a_table_with_its_settings(gammactl, run, entry):
    write_board(EL5625)
    run("set VCOM=6.5", "history --name warm", "set VCOM=7 trim_mv=13.5 B=5")
    changes = {change["name"] for change in gammactl.json("diff", entry)["changes"]}
    assert changes == {"gamma.VCOM", "gamma.trim_mv"}
    assert "6.500 V" in gammactl("check", entry).stdout
    assert "no value for gamma.B" in gammactl("apply", entry).stderr
    with el_gamma.open_board("board.toml") as board:
        assert {"gamma.VCOM": 900, "gamma.B": 600, "gamma.trim_mv": 0}.items() <= board.transport.registers().items()


def test_entries_can_be_compared_and_drawn(gammactl, run):
    write_board(EL5625)
    run("set A=12", "set A=11")
    (change,) = gammactl.json("diff", "@1", "@2")["changes"]
    assert (change["old_code"], change["new_code"]) == (2000, 1800)
    gammactl("plot", "@1", "@2", "-o", "both.svg")
    assert "@2" in Path("both.svg").read_text("utf-8")


def test_a_file_whose_name_starts_with_the_sign_is_still_a_file(run, volts):
    write_board(EL5625)
    write_csv({"A": 5}, "@1")
    run("set A=12", "apply @1")
    assert volts("A") == [5]


@pytest.mark.parametrize(("keep", "code"), [("volts", 250), ("codes", 900)])
def test_an_entry_under_other_references_needs_a_choice(gammactl, run, keep, code):
    write_board(EL5625)
    run("set VCOM=6.5", "set VCOM=7")
    write_board("max_step_volts = 2\n" + DOUBLED)
    assert all(words in gammactl.refused("apply", "@1") for words in ("gain = 1", "gain = 2", "--keep volts"))
    assert gammactl.json("history")["entries"][0]["volts"] == {"gamma.VCOM": 6.5}
    gammactl("apply", "@1", "--keep", keep)
    assert gammactl.record() == {"VCOM": (code, "written")}


def test_names_are_checked_and_move(gammactl, run):
    write_board(EL5625)
    assert "no values" in gammactl.refused("history", "--name", "warm")
    run("set A=12", "history --name warm", "set A=11")
    for bad in ("12", "", "a/b", "x" * 41):
        assert "cannot name" in gammactl.refused("history", "--name", bad)
    assert "did you mean warm" in gammactl.refused("apply", "@wram")
    assert "no entry @3" in gammactl.refused("apply", "@3")
    assert "that was @1" in run("history --name Warm").stdout
    assert [entry["names"] for entry in gammactl.json("history")["entries"]] == [[], ["Warm"]]


def test_values_that_are_named_and_not_sent_are_nothing_to_undo(sim_board):
    bench = sim_board(write_board(EL5625))
    board = bench.board
    board.set({"A": 12, "B": 5})
    board["A"] = 11
    assert board.name_entry("other", values={"B": 6}).codes == {"gamma.A": 1800, "gamma.B": 800}
    board.undo()
    assert (bench.volts("A"), bench.volts("B")) == pytest.approx((12, 5))
    board.apply("@other")
    assert (bench.volts("A"), bench.volts("B")) == pytest.approx((11, 6))


def test_a_trial_can_amend_its_entry_until_that_is_named():
    with el_gamma.open_board(write_board(EL5625)) as board:
        board["A"] = 12
        trial = board.trial("A")
        for volts in (11, 10, "name", 9, 8):
            if volts == "name":
                board.name_entry("half way")
            else:
                trial.set({"A": volts})
                trial.keep(amend=True)
        assert [entry.volts["gamma.A"] for entry in board.history()] == pytest.approx([12, 10, 8])


def test_the_history_is_bounded_and_keeps_what_is_named(gammactl, run, volts):
    write_board(EL5625)
    run("set A=12", "history --name first")
    with el_gamma.open_board("board.toml") as board:
        for code in range(1200):
            board["A"].code = code
            if code % 400 == 0:
                board.save()
    numbers = [entry["number"] for entry in gammactl.json("history")["entries"]]
    assert numbers[0] == 1 and numbers[-500:] == list(range(702, 1202)) and len(numbers) < 520
    assert Path("state/sim.json").stat().st_size < 10_000
    run("undo --steps 400")
    assert gammactl.record() == {"A": (799, "written")}
    run("apply @first")
    assert volts("A") == [12]


def test_many_boots_push_no_write_out(run, volts, monkeypatch):
    monkeypatch.setattr("el_gamma._session.history.MAX_OTHER_ENTRIES", 4)
    monkeypatch.setattr("el_gamma._session.history.MAX_WRITES", 4)
    write_csv({"VCOM": 4}, "start.csv")
    write_board('startup = "start.csv"\n' + EL5625)
    run("set VCOM=6.5")
    with el_gamma.open_board("board.toml") as board:
        for _ in range(20):
            board.power_down()
            board.power_up()
        assert len(board.history()) < 25
    run("power up --restore")
    assert volts("VCOM") == [6.5]


def test_a_named_entry_outlives_a_damaged_record(gammactl, run, volts):
    write_board(EL5625)
    run("set A=11", "set A=12", "history --name good")
    Path("state/sim.json").write_text("{")
    assert "nothing to undo" in gammactl.refused("undo")
    run("apply @good")
    assert volts("A") == [12]
    assert [entry["number"] for entry in gammactl.json("history")["entries"]] == [1, 2, 3]


@pytest.mark.parametrize("damage", ["{", "[]", json.dumps({"names": {}, "entries": [{"number": "one"}]})])
def test_a_damaged_archive_stops_nothing_and_is_kept(gammactl, run, damage):
    write_board(EL5625)
    run("set A=12", "history --name good")
    Path("state/sim.history").write_text(damage)
    assert "damaged" in run("set A=11", "history --name new").stderr
    assert Path("state/sim.damaged").read_text() == damage
    assert [entry["names"] for entry in gammactl.json("history")["entries"]] == [[], ["new"]]


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        (["set VCOM=5.5", "power down", "power up --restore", "set VCOM=7"], 7),
        (["set VCOM=6.4", "power down", "power up", "reboot"], 6.4),
        (["set VCOM=6.4", "power down", "power up", "power down", "power up", "power down"], 6.4),
        (["set VCOM=6.4", "power down", "power up", "set VCOM=7", "reboot", "power up"], 7),
        (["set VCOM=6.4", "set VCOM=7", "undo", "power up"], 6.4),
        (["power down"], 4),
    ],
)
@pytest.mark.parametrize("chips", [EL5625, powered(FTDI_PINS)], ids=["no supplies", "supplies"])
def test_power_up_restores_the_users_last_work(run, volts, host, chips, commands, expected):
    write_csv({"VCOM": 4}, "start.csv")
    write_board('startup = "start.csv"\n' + chips)
    for command in ("power up", *commands, "power up --restore"):
        host.reboot() if command == "reboot" else run(command)
    assert volts("VCOM") == [expected]


def test_two_board_files_for_the_same_chips_undo_one_write(run, volts):
    write_board(EL5625 + AD8385 + "cs = 1\n")
    write_board(AD8385 + "cs = 1\n", "lcd.toml")
    run("set A=9 VAO1=5", "set A=10", "-b lcd.toml set VAO1=6", "undo")
    assert volts("A", "VAO1") == [10, 5]


def test_boards_on_other_selects_have_their_own_entries_and_names(gammactl, run, volts):
    write_board(EL5625)
    write_board(el5325a("u", "cs = 1"), "other.toml")
    run("set A=9", "history --name good", "set A=10", "-b other.toml set A=3", "-b other.toml history --name good")
    run("-b other.toml set A=4", "undo")
    assert (volts("A"), volts("A", "-b", "other.toml")) == ([9], [4])
    assert [entry["number"] for entry in gammactl.json("history", "-b", "other.toml")["entries"]] == [3, 4]
    with el_gamma.open_board("board.toml") as board:
        assert board.entry("good").number == 1


def test_a_board_that_only_looks_knows_when_the_record_changes(run):
    with el_gamma.open_board(write_board(EL5625), dry_run=True) as board:
        assert not board.record_changed
        run("set A=9")
        assert board.record_changed
