"""What a chip that answers gives: identity, checked writes, `read` and `store`. The models say what really happened."""

import shutil
from contextlib import suppress
from copy import deepcopy
from itertools import count, pairwise

import pytest

import el_gamma
from boards import BUF20800, EL5625, MAX9674, TPS65185, chain, write_board, write_csv
from el_gamma import CheckError, Code, HardwareError, I2CTransfer, RefusedError
from el_gamma._board.board import writer_of
from el_gamma._planning.state import Change
from el_gamma_backends.sim._i2c_models import Maxim

MAX9669 = '[chips.gamma]\npart = "MAX9669"\navdd = 16.0\n'
BUF08832 = '[chips.gamma]\npart = "BUF08832"\nvs = 10.24\n'
BUF16820 = BUF20800.replace("20800", "16820")
SECOND = MAX9674.replace("gamma", "other") + "address = 0x75\n"
FACTORY_VCOM = 0x193

pytestmark = pytest.mark.usefixtures("no_waits")


@pytest.fixture(autouse=True)
def no_fsync(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


def outputs(board):
    return {name: code for name, code in board.transport.registers().items() if name in board.file.outputs}


def assert_honest(board):
    written = {channel.name: channel.code for channel in board.channels if channel.status == "written"}
    assert written.items() <= outputs(board).items()


def watch_sends(board, monkeypatch, after=lambda: None):
    sends, send = [], board.transport.send

    def watched(steps):
        sends.append(steps)
        try:
            return send(steps)
        finally:
            after()

    monkeypatch.setattr(board.transport, "send", watched)
    return sends


def moments(board):
    """The outputs after each step from now on."""
    seen = [outputs(board)]

    class Watcher(list):
        def append(self, step):
            if outputs(board) != seen[-1]:
                seen.append(outputs(board))

    board.transport.traffic = Watcher()
    return seen


# Writing


def test_a_table_moves_at_one_instant_in_three_sends_and_then_in_two(sim_board, monkeypatch):
    board = sim_board(write_board(MAX9674)).board
    sends, seen = watch_sends(board, monkeypatch), moments(board)
    for code in (400, 300):
        board.apply(dict.fromkeys(board, Code(code)))
    assert [set(moment.values()) for moment in seen[1:]] == [{400}, {300}]
    assert len(sends) == 3 + 2


@pytest.mark.parametrize(
    ("attached", "declared", "complaint"),
    [
        ("BUF16821", MAX9674, "has the ID 0x5927, which is not that of a MAX9674"),
        ("BUF20800", MAX9674, "did not acknowledge.*MAX9674"),
        ("MAX9674", BUF20800, "has the ID 0xFFFF"),
        ("MAX9674", BUF08832.replace("08832", "08821"), "has the ID 0xFFFF"),
    ],
)
@pytest.mark.parametrize("url", ["i2c"], indirect=True)
def test_another_part_is_sent_no_write(url, i2c_bus, attached, declared, complaint):
    chip = i2c_bus.attach(attached, 0x74)
    before = dict(chip.preloaded)
    with el_gamma.open_board(write_board(declared), url=url) as board, pytest.raises(HardwareError, match=complaint):
        board.set({next(iter(board)): 5.0})
    assert chip.preloaded == before


@pytest.mark.parametrize("url", ["i2c"], indirect=True)
def test_the_board_file_can_give_another_id(url, i2c_bus, gammactl):
    chip = i2c_bus.attach("BUF16821", 0x74)
    write_board(BUF08832 + "id = 0x5927")
    gammactl("-u", url, "set", "OUT1=1")
    assert chip.registers["OUT1"] == 100


@pytest.mark.parametrize("text", [MAX9674, BUF20800, TPS65185])
def test_a_stuck_sda_is_named(text, sim_board):
    bench = sim_board(write_board(text))
    bench.sim.i2c.stick_sda()
    with pytest.raises(CheckError, match="SDA may be stuck low"):
        bench.board.read()
    assert bench.board.table() == {}


def test_a_vcom_that_the_chip_would_clamp_is_refused(gammactl):
    write_board('startup = "start.csv"\n' + MAX9674 + '[[supplies]]\nname = "main"\npin = "AC0"\n')
    write_csv({"VCOM": 5.39}, "start.csv")
    assert "would clamp 5.390 V" in gammactl.refused("power", "up")
    assert gammactl.json("show")["power"] == "down"
    write_csv({"VCOM": 5.38}, "start.csv")
    gammactl("power", "up")
    assert "2.690 to 5.380 V" in gammactl.refused("set", "GMA1=1", "VCOM=2.68")
    assert gammactl.record()["GMA1"] == (0x3C2, "written")


def test_a_ramp_starts_from_what_was_read_and_undo_returns_there(sim_board):
    board = sim_board(write_board("max_step_volts = 0.3\n" + MAX9674)).board
    seen = moments(board)
    board.set({"VCOM": Code(FACTORY_VCOM + 90)})
    board.undo()
    assert [moment["gamma.VCOM"] - FACTORY_VCOM for moment in seen] == [0, 30, 60, 90, 60, 30, 0]


def test_a_trial_goes_back_to_what_was_read(sim_board):
    board = sim_board(write_board(MAX9674)).board
    with board.trial("VCOM") as trial:
        trial.set({"VCOM": 5.0})
    assert outputs(board)["gamma.VCOM"] == FACTORY_VCOM


def test_order_is_kept_across_two_chips(sim_board):
    line = ["gamma.GMA1", "other.GMA2", "gamma.GMA3", "other.GMA4"]
    board = sim_board(write_board(f"descending = {line}\n" + MAX9674 + SECOND)).board
    seen = moments(board)
    for top in (4.0, 9.0, 5.0):
        board.set({name: top - 0.1 * n for n, name in enumerate(line)})
    assert all(moment[upper] >= moment[lower] for moment in seen for upper, lower in pairwise(line))
    assert [seen[-1][name] for name in line] == [500, 490, 480, 470]


def test_a_power_cycle_that_the_record_missed_is_reported(gammactl):
    with el_gamma.open_board(write_board(MAX9674)) as board:
        board.set({"VCOM": 5.0})
        board.transport.power_cycle()
    assert "gamma.VCOM" in gammactl("set", "GMA1=9").stderr
    assert gammactl.record()["VCOM"] == (FACTORY_VCOM, "written")
    gammactl("restore")
    assert gammactl.record()["VCOM"] == (500, "written")


def test_a_step_and_the_table_of_changes_start_from_what_was_read(gammactl):
    def changes(*arguments):
        return [(one["name"], one["old_code"], one["new_code"]) for one in gammactl.json(*arguments)["changes"]]

    write_board(MAX9674)
    assert changes("set", "VCOM=5") == [("gamma.VCOM", FACTORY_VCOM, 500)]
    with el_gamma.open_board("board.toml") as board:
        board.transport.power_cycle()
    assert changes("set", "VCOM+=10mV") == [("gamma.VCOM", FACTORY_VCOM, FACTORY_VCOM + 1)]


@pytest.mark.parametrize("text", [MAX9674, "sdo_wired = [0]\n" + chain(1)])
def test_a_missing_reply_is_an_error(text, sim_board, monkeypatch):
    board = sim_board(write_board(text)).board
    monkeypatch.setattr(board.transport, "send", lambda steps: [])
    with pytest.raises(HardwareError, match="gave 0 replies"):
        board.set({next(iter(board)): 5.0})
    assert "written" not in {channel.status for channel in board.channels}


# Failures


@pytest.mark.parametrize("fault", ["lose_byte", "damage_byte", "damage_read"])
@pytest.mark.parametrize(
    ("text", "reads_preloaded"),
    [(MAX9674, True), (MAX9674, False), (BUF08832, False), (BUF16820, False)],
    ids=["Maxim reading preloads", "Maxim reading outputs", "BUF08832", "BUF16820"],
)
@pytest.mark.newest_only
def test_after_a_fault_at_any_byte_nothing_is_wrongly_written_or_comes_out(text, reads_preloaded, fault, monkeypatch):
    monkeypatch.setattr(Maxim, "reads_preloaded", reads_preloaded)
    file = el_gamma.read_board(write_board(text))
    first, second, *_, bystander = file.outputs
    table = {first: Code(600), second: Code(341)}
    with el_gamma.open_board(file) as board:
        bus = board.transport.i2c
        for place in count(1):
            board.apply(dict.fromkeys(board, Code(400)))
            start = bus.bytes_read if fault == "damage_read" else bus.bytes_written
            getattr(bus, fault)(place)
            try:
                board.set(table)
                assert outputs(board) == dict.fromkeys(board, 400) | table
            except HardwareError:
                pass
            if place > (bus.bytes_read if fault == "damage_read" else bus.bytes_written) - start:
                break
            bus.mend()
            assert_honest(board)
            before = outputs(board)
            with suppress(RefusedError):
                board.set({bystander: Code(410)})
                before[bystander] = 410
            assert outputs(board) == before
            assert_honest(board)
            board.restore()
            assert table.items() <= outputs(board).items()
    assert place > 15


def test_a_burst_that_failed_moves_nothing_and_the_next_write_covers_it(gammactl):
    with el_gamma.open_board(write_board(MAX9674)) as board:
        before = board.read()
        board.transport.i2c.lose_byte(9)
        with pytest.raises(el_gamma.I2CNotAcknowledgedError):
            board.apply(dict.fromkeys(board, Code(300)))
        assert outputs(board) == before
    gammactl("forget")
    assert "gamma.GMA1" in gammactl("read").stderr
    assert gammactl.record()["GMA1"][1] == "unconfirmed"
    with el_gamma.open_board("board.toml") as board:
        board.set({"VCOM": 5.0})
        assert outputs(board) == board.table() == before | {"gamma.VCOM": 500}


def test_a_write_that_reaches_the_neighbouring_address_leaves_nothing_there(sim_board):
    board = sim_board(write_board(MAX9674 + SECOND)).board
    before = board.read()
    board.transport.i2c.damage_byte(1, bits=0x02)
    with pytest.raises(CheckError):
        board.set({"gamma.GMA1": 1.0, "gamma.GMA2": 1.0})
    with suppress(RefusedError):
        board.set({"other.VCOM": Code(FACTORY_VCOM)})
    assert outputs(board)["other.GMA1"] == before["other.GMA1"]


@pytest.mark.parametrize("sends_before_the_crash", [1, 2, 3, 4])
def test_nothing_preloaded_comes_out_after_a_crash(sends_before_the_crash, monkeypatch, gammactl):
    """The record is copied as a killed process would leave it, and the chips are put back as they were then."""
    board = el_gamma.open_board(write_board(MAX9674))
    start = board.read()
    board.save()
    memory = {}

    def crash():
        if len(sends) == sends_before_the_crash:
            shutil.copytree("state", "crashed", ignore=shutil.ignore_patterns("*.lock"))
            memory.update(deepcopy(board.transport.models["gamma"].memory))

    sends = watch_sends(board, monkeypatch, crash)
    with board, board.trial(["GMA1", "GMA2"]) as trial:
        trial.set({"GMA1": 1.0, "GMA2": 1.0})
    monkeypatch.setenv("GAMMACTL_STATE_DIR", "crashed")
    with el_gamma.open_board("board.toml") as board:
        board.transport.models["gamma"].memory = memory
        before = outputs(board)
        board.read()
        assert_honest(board)
        with pytest.raises(RefusedError, match=r"preloaded in gamma\.GMA1"):
            board.set({"VCOM": 5.0})
        assert outputs(board) == before
        board.restore()
        assert outputs(board) == start


def test_read_is_told_of_a_power_cycle_after_a_failure(gammactl):
    with el_gamma.open_board(write_board(MAX9674)) as board:
        board.set({"GMA1": 9.0})
        board.transport.fail_after(2)
        with pytest.raises(HardwareError):
            board.set({"GMA1": 1.0, "GMA2": 1.0})
        board.transport.power_cycle()
    assert "--power-cycled" in gammactl("read").stderr
    gammactl("read", "--power-cycled")
    assert gammactl.record()["GMA1"] == (0x3C2, "written")
    gammactl("set", "VCOM=5")


# read


def test_a_repairer_copies_one_board_to_another(gammactl):
    with el_gamma.open_board(write_board(MAX9674)) as board:
        board.transport.models["gamma"].stored["GMA5"] = 777
        board.transport.power_cycle()
        good = outputs(board)
    assert all(step["read"] for step in gammactl.json("read")["plan"])
    assert "read back" in gammactl("show").stdout
    gammactl("export", "good.csv")
    gammactl("-u", "sim://other", "apply", "good.csv")
    with el_gamma.open_board("board.toml", url="sim://other") as board:
        assert outputs(board) == good


def test_a_read_that_is_damaged_records_nothing(sim_board):
    bench = sim_board(write_board(MAX9674))
    bench.sim.i2c.damage_read(4)
    with pytest.raises(CheckError, match="GMA1 read as 963, and then as 962"):
        bench.board.read()
    assert bench.board.table() == {}


def test_chips_on_spi_are_neither_read_nor_stored(gammactl):
    write_board(EL5625)
    assert "cannot be read" in gammactl.refused("read")
    assert "MAX9669" in gammactl.refused("store", "--yes")


# store


def stores(path="board.toml"):
    with el_gamma.open_board(path) as board:
        return board.transport.models["gamma"].memory["stores"]


@pytest.mark.parametrize(("text", "endurance"), [(MAX9674, 300), (MAX9669, 100)])
def test_a_store_asks_and_outlives_the_power(text, endurance, gammactl):
    write_board(text)
    gammactl("set", "--codes", "VCOM=450", "GMA3=800")
    asked = gammactl("store", keys="n\n", status=2).output
    assert f"{endurance} stores" in asked and "450" in asked
    gammactl("store", keys="", status=2)
    assert "non-volatile" in gammactl("store", "--dry-run").stdout
    assert stores() == 0
    gammactl("store", keys="y\n")
    with el_gamma.open_board("board.toml") as board:
        board.transport.power_cycle()
        assert (outputs(board)["gamma.VCOM"], outputs(board)["gamma.GMA3"]) == (450, 800)
    assert stores() == 1


@pytest.mark.parametrize(
    ("text", "complaint"),
    [(MAX9674.replace("16.0", "14.9"), "15 to 20 V"), (BUF08832, "MAX9669"), (TPS65185, "MAX9669")],
)
def test_a_store_is_refused(text, complaint, gammactl):
    write_board(text)
    assert complaint in gammactl.refused("store", "--yes")


def test_a_chip_that_has_lost_your_values_is_not_stored(sim_board):
    bench = sim_board(write_board(MAX9674))
    bench.board.set({"VCOM": 5.0})
    bench.sim.power_cycle()
    with pytest.raises(RefusedError, match=r"gamma\.VCOM"):
        bench.board.store()


@pytest.mark.parametrize("fault", ["lose_byte", "damage_byte"])
def test_a_store_that_succeeds_is_in_the_memory_and_none_is_retried(fault):
    with el_gamma.open_board(write_board(MAX9669)) as board:
        bus, model = board.transport.i2c, board.transport.models["gamma"]
        for place in count(1):
            table = {name: Code(300 + place + n) for n, name in enumerate(board)}
            board.apply(table)
            model.memory["stores"], start = 0, bus.bytes_written
            getattr(bus, fault)(place)
            with suppress(HardwareError):
                board.store()
                assert table.items() <= {f"gamma.{name}": code for name, code in model.stored.items()}.items()
            assert model.memory["stores"] <= 1
            assert_honest(board)
            if place > bus.bytes_written - start:
                break
            bus.mend()
    assert place > 60


def test_a_worn_out_memory_is_reported(sim_board):
    bench = sim_board(write_board(MAX9674))
    bench.sim.models["gamma"].memory["stores"] = 300
    bench.board.set({"VCOM": 5.0})
    with pytest.raises(CheckError, match="store of gamma"):
        bench.board.store()
    assert_honest(bench.board)


@pytest.mark.parametrize(
    ("text", "address", "write"),
    [
        (MAX9674, 0x74, "12 41 87"),
        (MAX9674, 0x74, "00 00 01 C0 00"),
        (BUF20800, 0x74, "80"),
        (TPS65185, 0x68, "03 00 40"),
    ],
)
@pytest.mark.parametrize("is_marked", [False, True])
def test_the_last_check_stops_a_store_bit_that_is_in_no_store(text, address, write, is_marked, sim_board):
    bench = sim_board(write_board(text))
    transfer = I2CTransfer(address, bytes.fromhex(write), store=is_marked)
    with pytest.raises(RefusedError, match="non-volatile memory"):
        writer_of(bench.board).session.send(Change([transfer]))
    assert bench.traffic == []
