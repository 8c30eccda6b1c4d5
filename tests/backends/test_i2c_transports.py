"""I2C on every adapter, judged by what reaches the wire; then what is particular to i2c-dev and to FTDI."""

import errno
import multiprocessing
import os
from typing import NamedTuple

import pytest
from wirings import backend_for, i2c_wiring, opened

from el_gamma import BusyError, HardwareError, RefusedError
from el_gamma.transport import BusChange, Frame, I2CNotAcknowledgedError, I2CTransfer, PinChange, Wait, Wiring
from el_gamma_backends import i2c
from stand_ins.ftdi_chip import FtdiChip
from stand_ins.i2c_bus import I2CWires
from stand_ins.linux_host import LinuxHost

FTDI = "ftdi://ftdi:232h/1"
every_adapter = pytest.mark.parametrize("url", ["i2c", "ftdi-i2c", "d2xx-i2c"], indirect=True)


def transfer(text, read=0, address=0x74):
    return I2CTransfer(address, bytes.fromhex(text), read)


TWO_CODES, READ_THEM = transfer("00 03 FF 82 00"), transfer("00", 4)


@pytest.fixture
def chip(i2c_bus):
    return i2c_bus.attach("MAX9674")


@every_adapter
def test_writes_and_reads_reach_the_wire_in_order(url, i2c_bus, chip):
    with opened(i2c_wiring(url)) as backend:
        assert i2c_bus.messages == []
        steps = [BusChange("high"), TWO_CODES, READ_THEM, Wait(0), transfer("3D"), transfer("", 1), transfer("")]
        assert backend.send(steps) == [0x2FFF_2E00, 0xFF]
    assert [message.hex() for message in i2c_bus.messages] == ["e80003ff8200", "e800", "e9", "e83d", "e9", "e8"]
    assert (chip.registers["GMA1"], chip.registers["GMA2"], chip.faults) == (1023, 512, [])


@every_adapter
@pytest.mark.parametrize("lost", range(1, 10))
def test_a_lost_byte_is_an_error_and_nothing_is_sent_twice(url, i2c_bus, chip, lost):
    with opened(i2c_wiring(url)) as backend:
        i2c_bus.lose_byte(lost)
        with pytest.raises(I2CNotAcknowledgedError, match=r"0x74 on .* did not acknowledge") as raised:
            backend.send([TWO_CODES, READ_THEM])
        assert len(i2c_bus.messages) <= 3 and chip.registers["GMA2"] == (0x386 if lost <= 6 else 512)
        if url == FTDI:
            place = {1: "its address", 7: "its address", 8: "byte 1 of 1", 9: "its address"}
            assert raised.value.problem.endswith(place.get(lost, f"byte {lost - 1} of 5"))
        assert backend.send([TWO_CODES, READ_THEM]) == [0x2FFF_2E00]


class LaterStep(NamedTuple):
    seconds: float = 0


@pytest.mark.parametrize("url", ["sim", "spidev", "ftdi", "gpio", "usb", "i2c", "ftdi-i2c"], indirect=True)
def test_no_backend_skips_a_step_that_it_does_not_know(url, request, bench):
    wiring, strange = i2c_wiring(url), [LaterStep()]
    if "i2c" in request.node.name.rpartition("[")[2]:
        strange.append(Frame(0, 1, 16))
    else:
        wiring = Wiring(*wiring._replace(selects={0: 16}, chips=[]))
        strange.append(TWO_CODES)
    with opened(wiring) as backend:
        assert backend.keeps_pins_after_close
        for step in strange:
            with pytest.raises(HardwareError, match="cannot carry out the step"):
                backend.send([step])
    assert bench.frames == []


# i2c-dev


def findings(url="i2c://1"):
    return [finding[0:1] + finding[2:] for finding in backend_for(i2c_wiring(url)).diagnose()]


def test_list_names_each_bus_and_doctor_checks_it_without_a_transfer(i2c_dev, i2c_bus, gammactl):
    i2c_dev.add_bus(20, "fef04500.i2c")
    i2c_dev.add_bus(3, "MCP2221 usb-i2c bridge")
    listed = {found["url"]: found["description"] for found in gammactl.json("list") if "i2c:" in found["url"]}
    assert list(listed) == ["i2c://1", "i2c://3", "i2c://20"]
    assert "MCP2221" in listed["i2c://3"]
    assert ["monitor" in text for text in listed.values()] == [False, False, True]
    assert findings() == [("ok", "I2C bus: bcm2835 (i2c@7e804000)", "")]
    assert i2c_bus.messages == []


def deny(i2c_dev, monkeypatch):
    host = LinuxHost(monkeypatch)
    real_open = os.open

    def open_(path, *rest, **options):
        if path == str(i2c_dev.node):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *rest, **options)

    monkeypatch.setattr(os, "open", open_)
    return host


@pytest.mark.parametrize(
    ("fault", "problem", "fix"),
    [
        (lambda dev, _: dev.bind_driver(0x74, "tps65185"), "driver (tps65185) owns the address 0x74", "echo 1-0074"),
        (lambda dev, _: setattr(dev, "smbus_only", True), "can do only SMBus", "FT232H"),
        (lambda dev, _: dev.node.unlink(), "does not exist", "do_i2c"),
        (deny, "no permission", "udev rule"),
    ],
)
def test_a_bus_that_cannot_be_used_says_why_before_anything_is_sent(i2c_dev, i2c_bus, monkeypatch, fault, problem, fix):
    fault(i2c_dev, monkeypatch)
    with pytest.raises(HardwareError) as raised, opened(i2c_wiring("i2c://1")):
        pass
    assert problem in raised.value.problem and fix in raised.value.fix
    assert (findings(), i2c_bus.messages) == ([("problem", raised.value.problem, raised.value.fix)], [])


def test_only_a_bus_of_the_hosts_own_needs_its_line_in_the_udev_rule(i2c_dev, monkeypatch):
    rules = deny(i2c_dev, monkeypatch).root / "etc/udev/rules.d/60-el-gamma.rules"
    for name, line, is_advised in [("bcm2835", "i2c-10", True), ("bcm2835", "i2c-1", False), ("MCP2221", "", False)]:
        i2c_dev.add_bus(1, name)
        rules.write_text(f'KERNEL=="{line}"')
        assert ("add a line for i2c-1 " in findings()[0][2]) == is_advised


@pytest.mark.parametrize(
    ("name", "number", "said"),
    [
        ("i2c-tiny-usb", errno.ENXIO, "did not acknowledge"),
        ("CP2112 SMBus Bridge on hidraw0", errno.ETIMEDOUT, "did not acknowledge"),
        ("Synopsys DesignWare I2C adapter", errno.ETIMEDOUT, "may be stuck low"),
        ("Synopsys DesignWare I2C adapter", errno.EAGAIN, "may be stuck low"),
        ("CP2112 SMBus Bridge on hidraw0", errno.EOPNOTSUPP, "cannot make the transfer"),
        ("MCP2221 usb-i2c bridge", errno.ENODEV, "No such device"),
    ],
)
def test_each_controllers_failure_is_put_in_words(i2c_dev, name, number, said):
    i2c_dev.add_bus(1, name)
    i2c_dev.failure = number
    with opened(i2c_wiring("i2c://1")) as backend, pytest.raises(HardwareError, match=said) as raised:
        backend.send([TWO_CODES])
    assert isinstance(raised.value, I2CNotAcknowledgedError) == ("acknowledge" in said)


@pytest.mark.parametrize("url", ["i2c", "spidev"], indirect=True)
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_node_is_locked_against_users_of_another_record_but_not_by_a_forked_child(url):
    wiring = i2c_wiring(url) if url == "i2c://1" else Wiring(*i2c_wiring(url)._replace(selects={0: 16}))
    has_started, may_end = (multiprocessing.Event() for _ in range(2))
    child = multiprocessing.get_context("fork").Process(target=lambda: (has_started.set(), may_end.wait(30)))
    with opened(wiring):
        child.start()
        assert has_started.wait(30)
        with pytest.raises(BusyError, match="locked by another program"), opened(wiring):
            pass
    with opened(wiring):
        may_end.set()
    child.join()


def test_another_adapter_under_the_same_number_is_another_connection(i2c_dev):
    before = i2c.Backend(i2c_wiring("i2c://1")).locate()
    i2c_dev.add_bus(1, "MCP2221 usb-i2c bridge")
    after = i2c.Backend(i2c_wiring("i2c://1")).locate()
    assert before.identity == after.identity and before.connection != after.connection


@pytest.mark.parametrize("url", ["i2c://", "i2c://1/0x74", "i2c:///dev/i2c-1", "i2c://-1"])
def test_no_bus_is_guessed(url):
    with pytest.raises(RefusedError, match="write i2c://BUS"):
        backend_for(i2c_wiring(url))


# FTDI


@pytest.mark.parametrize("part", ["232h", "2232h", "4232h"])
@pytest.mark.parametrize(("asked_hz", "real_hz"), [(400_000, 400_000), (390_000, 20e6 / 52), (1000, 1000)])
def test_ftdi_sends_transfers_in_one_write_within_the_clock(usb_bus, bench, i2c_bus, chip, part, asked_hz, real_hz):
    adapter = usb_bus.plug(FtdiChip(bench, part))
    adapter.i2c = I2CWires(i2c_bus)
    with opened(i2c_wiring("ftdi:///1", clock_hz=asked_hz)) as backend:
        adapter.writes = 0
        assert backend.send([TWO_CODES, READ_THEM]) == [0x2FFF_2E00]
    assert (adapter.writes, adapter.fastest_hz) == (1, pytest.approx(real_hz))
    assert adapter.i2c.conditions == ["START", "STOP", "START", "START", "STOP"]


def test_ftdi_reads_more_than_its_buffer_holds(ftdi_i2c, chip):
    with opened(i2c_wiring(FTDI)) as backend:
        assert backend.send([transfer("3D", 30)] * 35) == [2**240 - 1] * 35


@pytest.mark.parametrize("url", ["ftdi-i2c", "d2xx-i2c"], indirect=True)
def test_other_pins_stay_put_through_transfers_and_between_programs(url, ftdi, bench, chip):
    wiring = i2c_wiring(url, pins={"a": "AD3", "b": "AD7", "c": "AC1"}, supplies={"AD5": "high"})
    levels = {"AD5": "high", "AD3": "low", "AD7": "high", "AC1": "low"}
    with opened(wiring) as backend:
        backend.send([*(PinChange(*pair) for pair in levels.items()), TWO_CODES, PinChange("AD7", "low"), READ_THEM])
    assert bench.events == [*levels.items(), ("AD7", "low")]
    for remembered in (backend.levels, {}):
        bench.events.clear()
        with opened(wiring, remembered) as again:
            again.send([TWO_CODES, READ_THEM])
        assert (again.kept_its_pins, bench.events, ftdi.spikes) == (True, [], [])


@pytest.mark.parametrize("line", ["SDA", "SCL"])
@pytest.mark.parametrize("from_the_start", [True, False])
def test_ftdi_names_a_stuck_line_and_still_moves_pins(ftdi_i2c, i2c_bus, bench, chip, line, from_the_start):
    def stick(is_stuck):
        i2c_bus.stick_sda(is_stuck and line == "SDA")
        ftdi_i2c.i2c.scl_is_stuck = is_stuck and line == "SCL"

    stick(from_the_start)
    with opened(i2c_wiring(FTDI, supplies={"AC5": "high"})) as backend:
        stick(True)
        with pytest.raises(HardwareError, match=f"{line} is stuck low.*pull-ups"):
            backend.send([TWO_CODES])
        assert not (from_the_start and ftdi_i2c.fastest_hz), "a stuck bus must not be clocked"
        backend.send([BusChange("released"), PinChange("AC5", "low")])
        assert bench.levels["AC5"] == "low"
        stick(False)
        assert backend.send([TWO_CODES, READ_THEM]) == [0x2FFF_2E00]


def test_lines_that_rise_with_the_supply_are_not_taken_for_stuck(ftdi_i2c, i2c_bus, bench, chip, monkeypatch):
    i2c_bus.stick_sda()
    monkeypatch.setattr(bench, "pin", lambda pin, level: (pin, level) == ("AC5", "high") and i2c_bus.mend())
    with opened(i2c_wiring(FTDI, supplies={"AC5": "high"})) as backend:
        assert backend.send([PinChange("AC5", "high"), TWO_CODES, READ_THEM]) == [0x2FFF_2E00]


def test_one_adapter_goes_from_spi_to_i2c_and_back(ftdi, bench, i2c_bus, chip):
    bench.wire(0, "EL5625")
    spi = Wiring(*i2c_wiring(FTDI)._replace(selects={0: 16}))
    for code in (5, 6):
        with opened(spi) as backend:
            backend.send([Frame(0, code, 16)])
        assert bench.registers() == {"A": code}
        ftdi.i2c = I2CWires(i2c_bus)
        with opened(i2c_wiring(FTDI), backend.levels) as backend:
            assert backend.send([TWO_CODES, READ_THEM]) == [0x2FFF_2E00]
        ftdi.i2c = None
