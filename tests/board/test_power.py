import signal
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, EL5625, FTDI_PINS, HEADER_PINS, powered, words, write_board, write_csv
from el_gamma import BusChange, Frame, HardwareError, PinChange, RefusedError, Wait
from stand_ins.ftdi_chip import FtdiChip

ON_FTDI = 'url = "ftdi://ftdi:232h/1"\n' + powered(FTDI_PINS)


@pytest.mark.parametrize(
    ("url", "pins", "bus_lines"),
    [
        ("ftdi", FTDI_PINS, ("AD0", "AD1", "AD3", "AD4", "AD5")),
        ("gpio", HEADER_PINS, ("GPIO21", "GPIO20", "GPIO16", "GPIO12", "GPIO13")),
        ("ftdi", HEADER_PINS[:4] + FTDI_PINS[4:], ("AD0", "AD1", "AD3", "AD4", "AD5")),
        ("spidev", FTDI_PINS[:4] + HEADER_PINS[4:], ()),
    ],
    indirect=["url"],
)
def test_a_days_calls_make_no_blip(url, pins, bus_lines, wired, ftdi, header, gammactl):
    logic, analog, reset, rd_wr, tstm, shdn, en, hsync, vsync = pins
    write_board(f'url = "{url}"\n' + powered(pins))
    gammactl("power", "up")
    for assignment in ("gamma.A=9", "VAO1=6", "aux.enabled=off", "aux.B=5", "aux.enabled=on", "hsync=high"):
        gammactl("set", assignment)
    gammactl("power", "down")
    assert wired.history(logic) == wired.history(analog) == ["high", "low"]
    assert wired.history(reset) == wired.history(hsync) == ["low", "high", "low"]
    assert wired.history(rd_wr) == wired.history(tstm) == wired.history(en) == wired.history(vsync) == ["low"]
    assert wired.history(shdn) == ["high", "released"]
    assert [(select, bits[:3]) for select, bits in wired.frames[:2]] == [(1, "011"), (0, "100")]
    assert (len(wired.frames), wired.faults(), ftdi.spikes) == (7, [], [])
    levels = {}
    for pin, level in wired.events:
        levels[pin] = level
        if not levels.get(logic) == levels.get(analog) == "high":
            assert "high" not in [levels.get(line) for line in (*pins[2:], *bus_lines)] and pin != "frame"
    assert [pin for pin, _ in wired.events if pin in (logic, analog)] == [logic, analog, analog, logic]
    assert "power up" in gammactl.refused("set", "gamma.A=9")


def test_gpiozeros_own_device_would_blip(header, bench):
    """The stand-in can see what the test above says never happens."""
    from gpiozero import OutputDevice
    from gpiozero.pins.lgpio import LGPIOFactory

    with LGPIOFactory(chip=4) as factory:
        OutputDevice(17, initial_value=True, pin_factory=factory).close()
    assert bench.history("GPIO17") == ["low", "high", "released"]


def test_the_order_of_power_up_and_down():
    write_csv({"gamma.A": 7.12}, "start.csv")
    text = 'startup = "start.csv"\nio_enable = { pin = "AC5", active = "low" }\n' + powered(FTDI_PINS)
    with el_gamma.open_board(write_board(text)) as board:
        up, down = board.power_up(), board.power_down()
        assert board.transport.violations() == []
    assert up[0] == PinChange("AC5", "high")
    start = up.index(PinChange("AC6", "high"))
    assert up[start:][:6] == [
        *(PinChange("AC6", "high"), Wait(0.001), PinChange("AC7", "high"), Wait(0.002)),
        *(BusChange("high"), PinChange("AC5", "low")),
    ]
    order = [Frame(1, 0x600, 12), PinChange("AC0", "high"), Frame(0, 0x9802, 16), Frame(0, 0x0400, 16)]
    assert [step for step in up if isinstance(step, Frame) or step == order[1]] == order
    assert words(down) == [0xE00]
    quiet = down.index(PinChange("AC5", "high"))
    assert down[quiet + 1] == BusChange("released")
    assert [step for step in down if isinstance(step, PinChange)][-2:] == [
        PinChange("AC7", "low"),
        PinChange("AC6", "low"),
    ]


def test_first_forces_the_thermal_switch_on():
    with el_gamma.open_board(write_board(AD8385 + 'thermal_switch = "off"\n')) as board:
        assert words(board.power_up(first=True)) == [0x600]
        board.power_down()
        assert words(board.power_up()) == [0x400]


def test_power_up_again_sends_the_words_and_pulses_nothing(ftdi, wired, gammactl):
    write_board(ON_FTDI)
    gammactl("power", "up")
    wired.events.clear()
    gammactl("power", "up")
    assert {pin for pin, _ in wired.events} == {"AD3", "AD4", "frame"}
    assert wired.words() == [0x600, 0x9802] * 2


def test_restore_brings_back_values_and_plain_power_up_does_not(gammactl):
    write_board(powered(FTDI_PINS))
    assert "power up" in gammactl.refused("set", "gamma.A=7.12")
    assert "without --restore" in gammactl.refused("power", "up", "--restore")
    gammactl("power", "up")
    gammactl("set", "gamma.A=7.12", "VAO1=4.02", "trim_mv=13.5")
    gammactl("power", "down")
    assert gammactl.record() == {}
    report = gammactl.json("power", "up", "--restore")
    assert gammactl.record() == {"A": (1024, "written"), "lcd.VAO1": (1, "written")}
    assert (report["settings"]["gamma.trim_mv"], report["settings"]["lcd.outputs"]) == (13.5, "normal")
    gammactl("power", "down")
    assert gammactl.json("power", "up")["settings"]["gamma.trim_mv"] == -24.3
    assert gammactl.record() == {}


def test_a_bad_startup_table_turns_nothing_on(ftdi, wired, gammactl):
    write_csv({"gamma.A": 14}, "start.csv")
    write_board('startup = "start.csv"\n' + ON_FTDI)
    assert "start.csv, line 2" in gammactl.refused("power", "up")
    assert wired.events == []


def test_a_failure_in_power_up_powers_down(spi, header, wired, gammactl, monkeypatch):
    write_board('url = "spidev://0"\n' + powered(HEADER_PINS))

    def fail(*arguments):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(spi, "_ioctl", fail)
    assert "failed" in gammactl.failed("power", "up")
    assert wired.history("GPIO23") == wired.history("GPIO24") == ["high", "low"]
    assert gammactl.json("show")["power"] == "down"


def test_ctrl_c_in_power_up_powers_down(ftdi, wired, gammactl, monkeypatch):
    write_board(ON_FTDI)
    signals = iter([signal.SIGINT])
    monkeypatch.setattr("time.sleep", lambda seconds: [signal.raise_signal(number) for number in signals])
    gammactl("power", "up", status=130)
    assert (wired.history("AC6"), wired.levels["AC7"], wired.frames) == (["high", "low"], "low", [])


def test_the_context_manager_powers_down(sim_board):
    bench = sim_board(write_board(powered(HEADER_PINS)))
    with pytest.raises(ZeroDivisionError), bench.board.powered():
        bench.board["gamma.A"].volts = 9
        assert bench.volts("gamma.A") == pytest.approx(9)
        _ = 1 / 0
    assert (bench.board.power, bench.volts("gamma.A")) == ("down", None)


def test_reset_rewrites_only_what_was_written(sim_board):
    bench = sim_board(write_board(EL5625 + 'pins = { reset = "GPIO17" }\n'))
    bench.board.set({"A": 9, "B": 8})
    bench.board.forget()
    bench.board.set({"B": 7.12, "oscillator": "external"})
    plan = bench.board.reset()
    assert [step.level for step in plan if isinstance(step, PinChange)] == ["low", "high"]
    assert words(plan) == [0x9880, 0x0C00]
    assert (bench.board["A"].status, bench.volts("A"), bench.board["B"].status) == ("unknown", None, "written")
    with pytest.raises(RefusedError, match="no chip has a RESET pin"):
        sim_board(write_board(EL5625)).board.reset()


def test_an_adapter_that_was_unplugged_in_between_is_noticed(ftdi, usb_bus, wired, gammactl):
    write_board(ON_FTDI)
    gammactl("power", "up")
    gammactl("set", "gamma.A=7.12")
    ftdi.gone = True
    usb_bus.plug(FtdiChip(wired))
    said = gammactl.refused("set", "gamma.B=5")
    assert "unplugged" in said and "power up" in said
    assert gammactl.record() == {"A": (1024, "unconfirmed")}
    gammactl("power", "up", "--restore")
    assert gammactl.record() == {"A": (1024, "written")}


def test_an_adapter_that_another_program_reset_is_noticed(ftdi, wired):
    with el_gamma.open_board(write_board(ON_FTDI)) as board:
        board.power_up()
    ftdi.control(0x40, 0x0B, 0x0200, 1, b"")
    with el_gamma.open_board("board.toml") as board:
        assert board.power == "unknown"


def test_a_kernel_that_drops_pins_is_called_out(header, gammactl, monkeypatch):
    flag = Path("module/pinctrl_bcm2835/parameters/persist_gpio_outputs")
    flag.parent.mkdir(parents=True)
    flag.write_text("N\n")
    monkeypatch.setattr("el_gamma_backends._header._SYS", Path())
    write_board('url = "gpio://?sclk=GPIO21&sdi=GPIO20&cs0=GPIO16"\n' + EL5625 + 'pins = { reset = "GPIO17" }\n')
    assert "resistor" in gammactl("set", "A=5").stderr


def test_power_down_says_what_may_stay_on_the_inputs(spi, header, gammactl):
    write_board('url = "spidev://0"\n' + powered(HEADER_PINS))
    assert "kernel keeps driving" in gammactl("power", "down").stderr
    write_board('url = "spidev://0"\nio_enable = { pin = "GPIO4" }\n' + powered(HEADER_PINS))
    assert gammactl("power", "down").stderr == ""


def test_a_dead_adapter_is_not_recorded_as_powered_down(ftdi, wired):
    with el_gamma.open_board(write_board(ON_FTDI)) as board:
        board.power_up()
        ftdi.gone = True
        with pytest.raises(HardwareError):
            board.power_down()
        assert board.power == "unknown"


def test_a_lost_record_neither_drops_driven_pins_nor_drives_pulled_ones(ftdi, wired, gammactl):
    gammactl("-b", write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625, "plain.toml"), "set", "A=5")
    (record,) = Path("state").glob("ftdi*.json")
    record.unlink()
    write_board(ON_FTDI)
    gammactl("power", "down")
    assert wired.history("AC6") == ["low"]
    gammactl("power", "up")
    record.write_text("{")
    wired.events.clear()
    gammactl("power", "down")
    assert wired.words()[-1] == 0xE00
    assert (wired.history("AC6"), wired.history("AD3")) == (["low"], ["released"])


def test_shdn_stays_high_after_a_crash(ftdi, wired, gammactl):
    write_board(ON_FTDI)
    gammactl("power", "up")
    with el_gamma.open_board("board.toml") as board:
        for enabled in ("off", "on", "off"):
            board.set({"aux.enabled": enabled})
        (record,) = Path("state").glob("ftdi*.json")
        at_the_crash = record.read_bytes()
    record.write_bytes(at_the_crash)
    gammactl("set", "link.enabled=off")
    assert wired.history("AC3") == ["high", "released", "high"]


def test_power_up_does_not_reset_a_board_that_is_in_use():
    with el_gamma.open_board(write_board(EL5625 + 'pins = { reset = "AC0" }\n')) as board:
        board.set({"A": 9})
        assert board.power_up() == [Frame(0, 0x9800, 16)]
        assert board["A"].status == "written"


def test_power_down_says_when_it_cannot_ground_the_outputs(gammactl):
    write_board(powered(HEADER_PINS))
    assert "not grounded" in gammactl("power", "down").stderr
