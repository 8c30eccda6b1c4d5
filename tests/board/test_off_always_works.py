"""Power down, and the pins, through reboots, bad disks, edited files and other programs."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, EL5625, FTDI_PINS, HEADER_PINS, el5325a, powered, words, write_board, write_csv
from el_gamma import Frame, PinChange, Wait
from stand_ins.ftdi_chip import FtdiChip

FTDI = 'url = "ftdi://ftdi:232h/1"\n'
ON_FTDI = FTDI + powered(FTDI_PINS)
SUPPLY = '[[supplies]]\nname = "main"\npin = "{}"\n'


def grounded_then_off(bench, logic="AC6", analog="AC7"):
    order = [pin for pin, _ in bench.events if pin in ("frame", logic, analog)]
    levels = bench.history(logic), bench.history(analog)
    return order == ["frame", analog, logic] and levels == (["low"], ["low"]) and bench.words()[-1] & 0xFFF == 0xE00


@pytest.fixture
def up(ftdi, wired, gammactl, host):
    write_board(ON_FTDI)
    gammactl("power", "up")
    gammactl("set", "VCOM=6.5")
    wired.events.clear()
    return wired


@pytest.mark.parametrize("new_address", [False, True])
def test_an_adapter_that_kept_its_power_through_a_reboot_keeps_its_pins(up, ftdi, gammactl, host, new_address):
    host.reboot()
    ftdi.address += new_address
    assert gammactl("power", "up").stderr == ""
    assert {pin for pin, _ in up.events} == {"AD3", "AD4", "frame"}
    host.reboot()
    up.events.clear()
    gammactl("power", "down")
    assert grounded_then_off(up)


def test_after_a_reboot_only_the_pin_that_is_asked_for_moves(up, gammactl, host):
    gammactl("set", "aux.enabled=off")
    host.reboot()
    up.events.clear()
    gammactl("set", "link.enabled=off")
    assert up.events == [("AC4", "high")]
    other = write_board(FTDI + EL5625 + 'pins = { reset = "AC5" }\n', "other.toml")
    host.reboot()
    gammactl("-b", other, "reset")
    assert {pin for pin, _ in up.events} == {"AC4", "AC5", "AD3", "frame"}


@pytest.mark.parametrize("disk", ["full", "read-only"])
def test_power_down_needs_no_disk(up, gammactl, host, disk):
    host.disk = disk
    assert "cannot keep the record" in gammactl.failed("set", "VCOM=7")
    assert "without the record" in gammactl("power", "down").stderr
    assert grounded_then_off(up)
    host.disk = "well"
    assert "power up" in gammactl.refused("set", "VCOM=7")
    gammactl("power", "up", "--restore")
    assert (up.levels["AC6"], up.levels["AC7"], up.history("AC0")) == ("high", "high", ["low", "high"])
    assert gammactl.record() == {"VCOM": (900, "written")}


def test_a_record_that_a_full_disk_left_behind_claims_nothing(gammactl, host):
    write_board(AD8385)
    gammactl("set", "VAO1=6.56")
    Path("state/sim.lock").unlink()
    host.disk = "full"
    gammactl("power", "down")
    host.disk = "well"
    assert gammactl.record() == {"lcd.VAO1": (128, "unconfirmed")}


@pytest.mark.parametrize("own_file_looks_first", [False, True])
def test_a_chip_that_an_unrecorded_power_down_left_in_reset_is_not_written(
    ftdi, wired, gammactl, host, own_file_looks_first
):
    write_board(FTDI + EL5625 + 'pins = { reset = "AC0" }\n')
    other = ("-b", write_board(FTDI + EL5625, "without_reset.toml"))
    gammactl("power", "up")
    host.disk = "full"
    gammactl("power", "down")
    host.disk = "well"
    if own_file_looks_first:
        gammactl("forget")
    assert wired.levels["AC0"] == "low"
    assert "powered down" in gammactl.refused(*other, "set", "VCOM=6")
    gammactl(*other, "power", "up")  # the way on, if the pin has been rewired
    gammactl(*other, "set", "VCOM=6")


def test_an_open_board_powers_down_although_the_disk_has_filled(up, host):
    with el_gamma.open_board("board.toml") as board:
        host.disk = "full"
        board.power_down()
    assert grounded_then_off(up)


@pytest.mark.parametrize("fault", ["a file in its place", "a newer format"])
def test_power_down_needs_no_record(up, gammactl, fault):
    if fault == "a newer format":
        next(Path("state").glob("*.json")).write_text('{"format": 99}')
    else:
        shutil.rmtree("state")
        Path("state").write_text("")
    assert "without the record" in gammactl("power", "down").stderr
    assert grounded_then_off(up)


@pytest.mark.parametrize(
    "edit",
    [
        lambda path: path.write_text("format = "),
        lambda path: path.unlink(),
        lambda path: write_board(ON_FTDI.replace("refh = 12.24", "refh = 99")),
        lambda path: write_board(ON_FTDI.replace("ftdi://", "fdti://")),
        lambda path: write_board(ON_FTDI.removeprefix(FTDI)),
        lambda path: write_board(FTDI + EL5625),
        lambda path: write_board(ON_FTDI.replace("settle_ms", 'active = "low"\nsettle_ms')),
    ],
)
def test_power_down_undoes_the_power_up_whatever_became_of_the_board_file(up, gammactl, edit):
    edit(Path("board.toml"))
    assert "power" in gammactl("power", "down").stderr.lower()
    assert grounded_then_off(up)


@pytest.mark.parametrize("text", [ON_FTDI.replace("AC7", "AC5"), "broken"])
def test_power_down_knows_the_adapter_by_another_of_its_urls(up, gammactl, text):
    write_board(text)
    gammactl("power", "down", "-u", "ftdi://ftdi:232h:1/1")
    assert grounded_then_off(up)


@pytest.mark.parametrize("url", ["ftdi://ftdi:232h/1", "ftdi://ftdi:232h:1/1"])
def test_another_file_for_the_same_board_does_not_leave_a_supply_on(up, gammactl, url):
    draft = write_board(f'url = "{url}"\n' + powered(FTDI_PINS).replace("AC7", "AC5"), "draft.toml")
    assert "powered up by" in gammactl("power", "down", "-b", draft).stderr
    assert grounded_then_off(up)


@pytest.mark.parametrize("path", ["board.toml", "rewired.toml"])
def test_a_power_up_that_an_unplug_ended_is_not_undone_again(up, usb_bus, gammactl, path):
    usb_bus.devices.clear()
    usb_bus.plug(FtdiChip(up))
    gammactl("power", "up", "-b", write_board(ON_FTDI.replace("AC7", "AC5"), path))
    up.events.clear()
    gammactl("power", "down", "-b", path)
    assert grounded_then_off(up, analog="AC5") and up.history("AC7") == []


def test_a_corrected_polarity_counts_from_its_own_power_up(up, gammactl):
    write_board(ON_FTDI.replace('pin = "AC7"', 'pin = "AC7"\nactive = "low"'))
    gammactl("power", "up")
    up.events.clear()
    gammactl("power", "down")
    assert (up.history("AC7"), up.history("AC6")) == (["high"], ["low"])


def test_a_board_that_is_on_by_another_wiring_must_be_powered_down_first(up, gammactl):
    write_board(ON_FTDI.replace("AC7", "AC5"))
    assert all(words in gammactl.refused("power", "up") for words in ("AC7", "power down"))
    assert up.events == []
    gammactl("power", "down")
    gammactl("power", "up")


def test_a_supply_that_was_taken_out_of_the_file_still_goes_off_in_its_turn(up, gammactl):
    write_board(FTDI + SUPPLY.format("AC6") + EL5625)
    gammactl("power", "up")
    up.events.clear()
    gammactl("power", "down")
    assert grounded_then_off(up)


@pytest.mark.parametrize("is_still_plugged_in", [False, True])
def test_a_board_that_moved_to_another_bus_is_grounded_there(
    ftdi, spi, header, wired, usb_bus, gammactl, is_still_plugged_in
):
    for url in (FTDI, 'url = "spidev://0"\n'):
        write_board(url + powered(HEADER_PINS))
        gammactl("power", "up")
    if not is_still_plugged_in:
        usb_bus.devices.clear()
    wired.events.clear()
    gammactl("power", "down")
    assert grounded_then_off(wired, "GPIO23", "GPIO24") and len(wired.frames[-1][1]) == 24


def test_a_file_without_the_supplies_moves_none_and_says_so(up, gammactl):
    assert "board.toml power down" in gammactl("power", "down", "-b", write_board(FTDI + EL5625, "chip.toml")).stderr
    assert up.history("AC6") == up.history("AC7") == []


def test_a_neighbour_on_another_select_keeps_its_own_supply(up, gammactl):
    neighbour = write_board(FTDI + SUPPLY.format("AC6") + EL5625 + "cs = 3\n", "neighbour.toml")
    gammactl("power", "down", "-b", neighbour)
    assert (up.history("AC6"), up.history("AC7")) == (["low"], [])


def test_powering_the_simulator_down_says_where_the_board_is_still_up(ftdi, wired, gammactl):
    write_board(powered(FTDI_PINS))
    gammactl("power", "up", "-u", "ftdi://ftdi:232h/1")
    assert "still powered up on ftdi://ftdi:232h/1" in gammactl("power", "down").stderr
    assert wired.levels["AC6"] == "high"


def test_a_file_that_has_lost_its_url_powers_only_the_real_board_down(up, gammactl):
    write_board(powered(FTDI_PINS))
    assert "simulator" not in gammactl("power", "down").stderr
    assert grounded_then_off(up)


def test_power_up_again_says_what_it_could_not_ramp(gammactl):
    write_csv({"VCOM": 4}, "start.csv")
    write_board('startup = "start.csv"\nmax_step_volts = 1\n' + powered(FTDI_PINS))
    assert "not ramped" not in gammactl("power", "up").stderr + gammactl("power", "up").stderr
    gammactl("forget")
    assert "not ramped" in gammactl("power", "up").stderr


def test_a_broken_board_file_that_was_not_powered_up_is_refused(up, gammactl):
    gammactl("power", "down")
    Path("board.toml").write_text("format = ")
    assert "not valid TOML" in gammactl.refused("power", "down")


def test_an_open_board_says_when_it_is_not_the_one_that_was_powered_up(up, caplog):
    with el_gamma.open_board(write_board(FTDI + EL5625)) as board:
        board.power_down()
    assert "run `gammactl power down`" in caplog.text


def test_the_supplies_go_off_although_the_bus_is_gone(spi, header, wired, gammactl):
    write_board('url = "spidev://0"\n' + powered(HEADER_PINS))
    gammactl("power", "up")
    spi.present = False
    assert "does not exist" in gammactl.failed("power", "down")
    assert wired.history("GPIO23") == wired.history("GPIO24") == ["high", "low"]


@pytest.mark.parametrize("trace", ["no folder/trace.vcd", "board.toml"])
def test_power_down_needs_no_trace(up, gammactl, trace):
    assert "without the trace" in gammactl("power", "down", "--trace", trace).stderr
    assert grounded_then_off(up)
    assert Path("board.toml").read_text().endswith(ON_FTDI)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's always full device")
def test_power_down_needs_no_room_for_its_warnings(gammactl):
    write_board(powered(FTDI_PINS))
    gammactl("power", "up")
    write_board("broken")
    with open("/dev/full", "w") as full:
        subprocess.run([sys.executable, "-m", "gammactl", "power", "down"], stdout=full, stderr=full)
    write_board(powered(FTDI_PINS))
    assert gammactl.json("show")["power"] == "down"


def test_a_scripts_power_down_needs_no_trace(up):
    plans = []
    el_gamma.power_down("board.toml", trace="no folder/trace.vcd", on_plan=plans.append)
    assert grounded_then_off(up) and plans


@pytest.mark.parametrize("command", ["up", "down"])
def test_a_sequence_that_loses_its_adapter_says_that_a_supply_may_be_on(up, gammactl, command):
    up.frames_left = 1
    assert "a supply may still be on" in gammactl.failed("power", command)


@pytest.mark.parametrize("command", ["up", "down"])
def test_a_sequence_that_loses_only_its_bus_says_that_the_supplies_are_off(ftdi, header, wired, gammactl, command):
    write_board(FTDI + powered(HEADER_PINS))
    gammactl("power", "up")
    if command == "up":
        write_board(FTDI + "sdo_wired = [0]\n" + powered(HEADER_PINS))
        wired.wire(0, "EL5625", "EL5625")  # one too many, so the echo is wrong
    else:
        ftdi.gone = True
    assert "the supplies are now off" in gammactl.failed("power", command)
    assert (wired.levels["GPIO23"], wired.levels["GPIO24"]) == ("low", "low")


def test_a_rewired_board_that_was_grounded_is_not_said_to_be_otherwise(up, gammactl):
    write_board(ON_FTDI.replace("AC7", "AC5"))
    assert "not grounded" not in gammactl("power", "down").stderr
    assert grounded_then_off(up)


def test_an_adapter_that_moved_with_its_pins_kept_needs_no_power_up(up, ftdi, gammactl):
    ftdi.address += 1
    assert "kept for `gammactl restore`" in gammactl("set", "VCOM=6").stderr


@pytest.mark.parametrize("on_sigterm", ["signal.SIG_DFL", "signal.SIG_IGN"])
def test_take_over_stops_the_program_that_holds_the_board(gammactl, monkeypatch, on_sigterm):
    monkeypatch.setattr("el_gamma._session.lock.WAIT_S", 1.0)
    write_board(powered(FTDI_PINS))
    gammactl("power", "up")
    holding = (
        f"import el_gamma, signal, time; signal.signal(signal.SIGTERM, {on_sigterm})\n"
        "board = el_gamma.open_board('board.toml'); print(flush=True); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", holding], stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert f"in use by process {holder.pid}" in gammactl.failed("power", "down")
        assert f"stopping process {holder.pid}" in gammactl("power", "down", "--take-over").stderr
    assert holder.returncode != 0 and gammactl.json("show")["power"] == "down"


def test_the_service_can_refuse_the_simulator(gammactl, ftdi, wired):
    write_board(EL5625)
    assert "simulator" in gammactl.refused("power", "up", "--hardware")
    gammactl("power", "up", "--hardware", "-u", "ftdi://ftdi:232h/1")


def test_power_up_again_ramps_from_what_is_written():
    write_csv({"VCOM": 4}, "start.csv")
    with el_gamma.open_board(write_board('max_step_volts = 0.2\nstartup = "start.csv"\n' + EL5625)) as board:
        board.power_up()
        board["VCOM"] = 9
        plan = board.power_up()
    assert [word & 0x7FF for word in words(plan)[1:]] == list(range(1360, 399, -40))
    assert sum(isinstance(step, Wait) for step in plan) == 24


@pytest.mark.parametrize("supplies", ["", SUPPLY.format("AC6")])
@pytest.mark.parametrize("rebooted", [False, True])
def test_power_up_again_never_releases_grounded_outputs(host, supplies, rebooted):
    write_csv({"VAO1": 5, "VAO2": 4}, "start.csv")
    write_board('startup = "start.csv"\n' + supplies + AD8385 + 'outputs = "grounded"\n')
    with el_gamma.open_board("board.toml") as board:
        assert words(board.power_up()) == [0x600, 0x832, 0x000, 0xE00]
    if rebooted:
        host.reboot()
    with el_gamma.open_board("board.toml") as board:
        assert words(board.power_up()) == [0xE00, 0x000]


def test_one_reset_line_serves_two_chips(sim_board):
    reset = 'pins = { reset = "AC0" }\n'
    bench = sim_board(write_board(EL5625 + reset + EL5625.replace("gamma", "other") + "cs = 1\n" + reset))
    bench.board.set({"gamma.A": 7.12, "other.A": 7.12})
    plan = bench.board.reset()
    assert [step for step in plan if isinstance(step, PinChange)] == [("AC0", "low"), ("AC0", "high")]
    assert {Frame(0, 0x0400, 16), Frame(1, 0x0400, 16)} < set(plan)
    assert (bench.volts("gamma.A"), bench.volts("other.A")) == pytest.approx((7.12, 7.12))


def test_settings_on_one_pin_change_together(gammactl):
    shdn = 'pins = { shdn = "AC3" }\n'
    write_board(el5325a("a", shdn) + el5325a("b", shdn + "cs = 1"))
    assert gammactl.json("set", "a.enabled=off")["settings"]["b.enabled"] == "off"
    assert gammactl.json("set", "b.A=5")["plan"][0]["step"] == "frame"
    assert "one pin" in gammactl.refused("set", "a.enabled=off", "b.enabled=on")
    write_board(el5325a("a", shdn) + el5325a("b", shdn + 'cs = 1\nenabled = "off"'))
    assert "same pin" in gammactl.refused("check")


def test_a_supply_that_another_board_file_cycles_is_noticed(ftdi, spi, header, wired, gammactl):
    first = write_board(FTDI + SUPPLY.format("GPIO23") + EL5625, "first.toml")
    second = write_board('url = "spidev://0"\n' + SUPPLY.format("GPIO23") + EL5625, "second.toml")
    for command in (["up", "-b", first], ["up", "-b", second]):
        gammactl("power", *command)
    gammactl("set", "A=7.12", "-b", first)
    gammactl("power", "up", "-b", second)
    assert gammactl.record("-b", first) == {"A": (1024, "written")}
    for command in ("down", "up"):
        gammactl("power", command, "-b", second)
    assert gammactl.record("-b", first) == {"A": (1024, "unconfirmed")}
    assert "power up" in gammactl.refused("set", "B=5", "-b", first)


def test_a_reset_that_another_board_file_gives_is_noticed(gammactl):
    reset = 'pins = { reset = "AC0" }\n'
    gammactl("set", "A=7.12", "-b", write_board(EL5625 + reset))
    gammactl("reset", "-b", write_board(EL5625 + reset + "cs = 1", "other.toml"))
    assert gammactl.record() == {"A": (1024, "unconfirmed")}


def test_a_reset_pin_that_the_board_file_no_longer_names_is_noticed_once(gammactl):
    write_board(EL5625 + 'pins = { reset = "AC0" }\n')
    write_board(EL5625 + 'cs = 1\npins = { reset = "AC0" }\n', "other.toml")
    gammactl("set", "A=12")
    write_board(EL5625)
    for status in ("unconfirmed", "written"):
        gammactl("-b", "other.toml", "reset")
        assert gammactl.record() == {"A": (2000, status)}
        gammactl("restore")


def test_a_mixed_chain_without_a_startup_table_is_told_of_it(gammactl):
    write_board(SUPPLY.format("AC6") + EL5625 + el5325a("u", 'after = "gamma"'))
    assert "`startup`" in gammactl("check", write_csv({"gamma.A": 5, "u.A": 5})).stderr
    assert "`startup`" in gammactl.refused("power", "up")
