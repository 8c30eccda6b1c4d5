"""Power down follows the plan that power up stored for this adapter, and says what it did."""

import json
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, EL5625, FTDI_PINS, HEADER_PINS, powered, words, write_board
from stand_ins.bench import Bench
from stand_ins.ftdi_chip import FtdiChip

FTDI = 'url = "ftdi://ftdi:232h/1"\n'


def supply(pin, active="high"):
    return f'[[supplies]]\nname = "on_{pin}"\npin = "{pin}"\nactive = "{active}"\n'


def plug_in(usb_bus, serial):
    bench = Bench()
    bench.wire(0, "EL5625")
    usb_bus.devices.clear()
    usb_bus.plug(FtdiChip(bench, serial=serial))
    return bench


@pytest.mark.parametrize("second_path", ["first.toml", "second.toml"])
@pytest.mark.parametrize("is_powered_up", [False, True])
@pytest.mark.parametrize(
    ("supplies", "off"),
    [
        (supply("AC6", "low"), {"AC6": "high"}),
        (supply("AC6") + supply("AC5"), {"AC6": "low", "AC5": "low"}),
        (supply("AC7") + supply("AC6", "low"), {"AC6": "high", "AC7": "low"}),
    ],
)
def test_another_adapter_at_the_same_url_goes_down_by_its_own_plan(
    usb_bus, gammactl, supplies, off, is_powered_up, second_path
):
    plug_in(usb_bus, "FIRST")
    gammactl("power", "up", "-b", write_board(FTDI + supply("AC6") + supply("AC7") + EL5625, "first.toml"))
    second = plug_in(usb_bus, "SECOND")
    write_board(FTDI + supplies + EL5625, second_path)
    if is_powered_up:
        gammactl("power", "up", "-b", second_path)
    second.events.clear()
    assert "power up" not in gammactl("power", "down", "-b", second_path).stderr
    assert {pin: second.history(pin) for pin, _ in second.events if "AC" in pin} == {pin: [off[pin]] for pin in off}


def test_a_broken_file_does_not_send_one_adapters_plan_to_another(usb_bus, gammactl):
    plug_in(usb_bus, "FIRST")
    gammactl("power", "up", "-b", write_board(FTDI + supply("AC6") + EL5625))
    second = plug_in(usb_bus, "SECOND")
    write_board("broken")
    assert "not valid TOML" in gammactl.refused("power", "down")
    assert second.events == []


def test_a_plan_whose_power_was_lost_does_not_switch_another_board_on(usb_bus, gammactl):
    plug_in(usb_bus, "ONLY")
    gammactl("power", "up", "-b", write_board(FTDI + supply("AC6") + EL5625, "first.toml"))
    rewired = plug_in(usb_bus, "ONLY")
    gammactl("power", "down", "-b", write_board(FTDI + supply("AC6", "low") + EL5625))
    assert rewired.history("AC6") == ["high"]


def test_a_supply_of_a_board_whose_adapter_is_gone_is_named(usb_bus, header, gammactl):
    plug_in(usb_bus, "FIRST")
    gammactl("power", "up", "-b", write_board(FTDI + supply("GPIO23") + EL5625))
    plug_in(usb_bus, "SECOND")
    write_board(FTDI + supply("AC6") + EL5625)
    assert "GPIO23 may still be on" in gammactl("power", "down").stderr


def test_the_header_pins_go_off_with_neither_the_file_nor_the_adapter(usb_bus, ftdi, header, wired, gammactl):
    gammactl("power", "up", "-b", write_board(FTDI + powered(HEADER_PINS)))
    usb_bus.devices.clear()
    Path("board.toml").unlink()
    assert "the supplies are now off" in gammactl.failed("power", "down")
    assert wired.history("GPIO23") == wired.history("GPIO24") == ["high", "low"]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("is_open", [False, True])
def test_no_observer_can_skip_a_step(ftdi, wired, gammactl, error, is_open):
    def observe(plan):
        raise error

    gammactl("power", "up", "-b", write_board(FTDI + powered(FTDI_PINS)))
    wired.events.clear()
    try:
        if is_open:
            with el_gamma.open_board("board.toml", on_plan=observe) as board:
                board.power_down()
        else:
            el_gamma.power_down("board.toml", on_plan=observe)
    except BaseException as raised:
        assert type(raised) is error is not ValueError
    assert [pin for pin, _ in wired.events if pin in ("frame", "AC6", "AC7")] == ["frame", "AC7", "AC6"]
    assert (wired.words()[-1], gammactl.json("show")["power"]) == (0xE00, "down")


@pytest.mark.parametrize("url", ["ftdi", "sim"], indirect=True)
@pytest.mark.parametrize("fault", [el_gamma.RefusedError("there is no part AD8385"), ImportError("a plugin's own")])
def test_power_down_needs_no_driver(url, wired, gammactl, monkeypatch, fault):
    def part_named(name):
        raise fault

    gammactl("power", "up", "-b", write_board(f'url = "{url}"\n' + powered(FTDI_PINS)))
    with monkeypatch.context() as patch:
        patch.setattr("el_gamma._boardfile.board_file.part_named", part_named)
        done = gammactl.json("power", "down")
    assert [step["bits"] for step in done["plan"] if step["step"] == "frame"] == [0xE00]
    assert [step["pin"] for step in done["plan"] if step["step"] == "pin"][-2:] == ["AC7", "AC6"]
    assert done["power"] == gammactl.json("show")["power"] == "down"


def test_the_stored_words_follow_the_chips_other_settings(gammactl):
    write_board(supply("AC6") + AD8385 + 'thermal_switch = "off"\n')
    gammactl("power", "up")
    gammactl("set", "thermal_switch=on")
    write_board("broken")
    plans = []
    el_gamma.power_down("board.toml", on_plan=plans.extend)
    assert words(plans) == [0xE00]


def test_a_damaged_plan_leaves_the_board_file_to_follow(ftdi, wired, gammactl):
    gammactl("power", "up", "-b", write_board(FTDI + powered(FTDI_PINS)))
    (path,) = Path("state").glob("ftdi*.json")
    record = json.loads(path.read_text())
    record["power_down_plans"][0]["off"].append(["pin", "AC9"])
    path.write_text(json.dumps(record))
    assert "damaged" in gammactl("power", "down").stderr
    assert wired.levels["AC6"] == wired.levels["AC7"] == "low"


@pytest.mark.parametrize(
    ("chips", "said"),
    [
        (EL5625, "quieted the inputs; switched no supply off, so the outputs are still live"),
        (AD8385, "set lcd.outputs = grounded; quieted the inputs; switched no supply off, so the other outputs are"),
        (
            powered(FTDI_PINS),
            "powered down: set lcd.outputs = grounded, lcd.test_mode = off; quieted the inputs; "
            "switched off analog, logic",
        ),
    ],
)
def test_power_down_says_what_it_did(gammactl, chips, said):
    write_board(chips)
    gammactl("power", "up")
    result = gammactl("power", "down")
    assert result.stdout.startswith(said) and "supplies" not in result.stderr
    assert ("live" in gammactl("show").stderr) == ("supplies" not in chips)


def test_a_script_is_warned_that_the_chips_keep_their_power(sim_board, caplog):
    sim_board(write_board(EL5625)).board.power_down()
    assert caplog.text.count("keep their power") == 1


@pytest.mark.parametrize("was_powered_up", [False, True])
def test_a_file_that_leaves_out_a_supply_cannot_write_while_that_is_off(ftdi, wired, gammactl, was_powered_up):
    write_board(FTDI + supply("AC6") + EL5625, "whole.toml")
    write_board(FTDI + EL5625)
    if was_powered_up:
        gammactl("power", "up", "-b", "whole.toml")
        gammactl("set", "A=5")
    gammactl("power", "down", "-b", "whole.toml")
    for command in (["set", "A=6"], ["power", "up"]):
        assert all(words in gammactl.refused(*command) for words in ("AC6", "whole.toml", "--first"))
    gammactl("power", "up", "-b", "whole.toml")
    gammactl("set", "A=7")
    gammactl("power", "down", "-b", "whole.toml")
    gammactl("power", "up", "--first")  # the user says that the board has no such supply now
    gammactl("set", "A=8")
