"""The same FTDI adapters under FTDI's own driver and under libusb, as Windows has them."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, write_board
from el_gamma import HardwareError
from stand_ins.ftdi_chip import FtdiChip

FTDI = "ftdi://ftdi:232h/1"
SUPPLIED = f'url = "{FTDI}"\n[[supplies]]\nname = "analog"\npin = "AC5"\nsettle_ms = 0\n' + EL5625


@pytest.fixture(autouse=True)
def chip(bench, d2xx):
    bench.wire(0, "EL5625")
    write_board(SUPPLIED)


@pytest.fixture
def no_libusb(monkeypatch):
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda **_: None)
    monkeypatch.setitem(sys.modules, "libusb_package", None)


def listed(gammactl):
    return {found["url"]: found["description"] for found in gammactl.json("list") if found["url"].startswith("ftdi")}


def identity(url):
    with el_gamma.open_board(write_board(EL5625), url=url) as board:
        return board.transport.locate().identity


def test_ftdis_driver_alone_serves_and_no_pin_moves_between_commands(ftdi, d2xx, bench, gammactl, no_libusb):
    assert list(listed(gammactl)) == ["ftdi://ftdi:232h:FT1/1"]
    assert "ftd2xx.dll" in gammactl("doctor").stdout
    gammactl("power", "up")
    bench.events.clear()
    gammactl("set", "A=7.12")
    assert (bench.registers()["A"], bench.levels["AC5"], d2xx.handles) == (1024, "high", 0)
    assert bench.events == [("AD3", "low"), ("AD3", "high"), ("frame", 0)]


def test_one_record_serves_under_either_driver(ftdi, d2xx, gammactl):
    gammactl("power", "up")
    gammactl("set", "A=7.12")
    d2xx.given_to_winusb.add(ftdi)
    assert gammactl.record()["A"][0] == 1024
    gammactl("power", "down")
    assert len(list(Path("state").glob("ftdi*.json"))) == 1


def test_a_replug_is_noticed_at_the_next_opening(ftdi, gammactl):
    gammactl("power", "up")
    gammactl("set", "A=7.12")
    ftdi.control(0x40, 0x0B, 0, 1, b"")  # a UART again, in the same socket
    assert "unplugged or reset" in gammactl.refused("set", "B=5")
    assert gammactl.record()["A"] != (1024, "written")


def test_every_listed_url_leads_back_to_its_port_under_a_mix_of_drivers(usb_bus, bench, d2xx, gammactl):
    for part, serial in [("232h", "FTA"), ("232h", None), ("232h", None), ("2232h", "FT2"), ("4232h", None)]:
        usb_bus.plug(FtdiChip(bench, part, serial))
    d2xx.given_to_winusb.add(usb_bus.plug(FtdiChip(bench, serial="FT6")))
    assert sorted(map(identity, listed(gammactl))) == [
        *("ftdi-0403-6010-FT2-1", "ftdi-0403-6010-FT2-2", "ftdi-0403-6011-at150-1", "ftdi-0403-6011-at151-2"),
        *("ftdi-0403-6014-FT6-1", "ftdi-0403-6014-FTA-1", "ftdi-0403-6014-at120-1", "ftdi-0403-6014-at130-1"),
    ]


def test_an_open_serial_cable_does_not_hide_the_adapter(ftdi, usb_bus, d2xx, gammactl):
    d2xx.open_elsewhere.add((usb_bus.bystanders[0], 0))
    gammactl("power", "up")
    assert list(listed(gammactl)) == ["ftdi://ftdi:232h:FT1/1"]
    ftdi.gone = True
    assert "no USB device matches" in gammactl.failed("set", "A=5")


@pytest.mark.parametrize("has_libusb", [True, False])
def test_a_free_adapter_is_never_taken_in_place_of_a_hidden_one(
    ftdi, usb_bus, d2xx, bench, gammactl, request, no_waits, has_libusb
):
    if not has_libusb:
        request.getfixturevalue("no_libusb")
    usb_bus.plug(FtdiChip(bench, serial="FT2"))
    d2xx.open_elsewhere.add((ftdi, 0))
    for url in (FTDI, "ftdi://ftdi:232h:1/1", "ftdi://ftdi:232h:FT1/1"):
        said = gammactl.failed("-u", url, "power", "up")
        assert ("2 USB devices match" if has_libusb and url == FTDI else "open in another program") in said
    assert bench.events == []
    gammactl("-u", "ftdi://ftdi:232h:FT2/1", "power", "up")


def test_an_adapter_without_a_driver_names_both(ftdi, d2xx, usb_bus, gammactl, monkeypatch):
    monkeypatch.setattr("el_gamma_backends.ftdi._d2xx.library", lambda: None)
    assert "install FTDI's driver for it, or give it the WinUSB driver" in gammactl.failed("power", "up")


def test_the_drivers_faults_are_failures(ftdi, d2xx, bench):
    with el_gamma.open_board(write_board(EL5625), url=FTDI) as board:
        d2xx.takes_at_most = 0
        with pytest.raises(HardwareError, match=r"took 0 of \d+ bytes"):
            board.set({"A": 5.0})
        d2xx.takes_at_most, ftdi.gone = 1000, True
        with pytest.raises(HardwareError, match="FT_IO_ERROR"):
            board.set({"A": 5.0})
    assert d2xx.handles == 0


HOLDER = """
import pathlib, sys
from el_gamma._session import lock
with lock.holding(pathlib.Path("state/ftdi-0403-6014-FT1-1.lock").absolute(), "it"):
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def held_by_another_program(ftdi, d2xx, usb_bus):
    """It has the lock, and the stand-ins hide the device for as long as it lives."""
    with subprocess.Popen([sys.executable, "-c", HOLDER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        enumerate_devices = usb_bus.enumerate_devices

        def enumerate_with_the_holder():
            is_held = ftdi.denied = holder.poll() is None
            d2xx.open_elsewhere = {(ftdi, 0)} if is_held else set()
            return enumerate_devices()

        usb_bus.enumerate_devices = enumerate_with_the_holder
        yield holder


@pytest.mark.parametrize("driver", ["FTDI's", "WinUSB"])
def test_a_held_adapter_is_shown_and_taken_over(ftdi, d2xx, usb_bus, bench, gammactl, monkeypatch, driver):
    if driver == "WinUSB":
        d2xx.given_to_winusb.add(ftdi)
    gammactl("power", "up")
    gammactl("set", "A=7.12")
    with held_by_another_program(ftdi, d2xx, usb_bus) as holder:
        for url in (FTDI, "ftdi://::FT1/1"):
            assert gammactl.record("-u", url) == {"A": (1024, "written")}
        assert gammactl.record("-u", "ftdi://::FT2/1") == {}
        assert "open in another program" in "".join(listed(gammactl).values())
        assert "in use by process" in gammactl("doctor", status=1).stdout
        with monkeypatch.context() as patch:
            patch.setattr("el_gamma._session.lock.WAIT_S", 0.05)
            assert "in use by process" in gammactl.failed("set", "A=5")
        gammactl("power", "down", "--take-over")
        assert holder.poll() is not None
    assert bench.levels["AC5"] == "low"
