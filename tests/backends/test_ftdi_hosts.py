"""Finding and opening an FTDI adapter among other devices, and after other programs."""

import sys

import pytest
from pyftdi.ftdi import Ftdi
from pyftdi.usbtools import UsbTools

import el_gamma
from boards import EL5625, write_board
from stand_ins.ftdi_chip import FtdiChip

FTDI = "ftdi://ftdi:232h/1"


def identity(url):
    with el_gamma.open_board(write_board(EL5625), url=url, dry_run=True) as board:
        return board.transport.locate().identity


@pytest.mark.parametrize("url", [FTDI, "ftdi:///1", "ftdi://ftdi/1", "ftdi://::FT1/1"])
@pytest.mark.parametrize("one_handle", [False, True])
def test_it_works_beside_a_serial_cable_and_with_one_handle(ftdi, usb_bus, bench, gammactl, url, one_handle):
    assert usb_bus.bystanders[0].denied
    usb_bus.one_handle = one_handle
    bench.wire(0, "EL5625")
    write_board(f'url = "{url}"\n' + EL5625)
    gammactl("doctor")
    gammactl("set", "A=7.12")
    assert (bench.registers(), gammactl.record()) == ({"A": 1024}, {"A": (1024, "written")})
    assert "ftdi://ftdi:232h:FT1/1" in gammactl("list").stdout
    assert ftdi.handles == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows denies a device only when it is open elsewhere")
def test_a_second_adapter_that_cannot_be_opened_is_never_passed_over_by_a_guess(ftdi, usb_bus, bench, gammactl):
    usb_bus.plug(FtdiChip(bench, serial="FT2")).denied = True
    write_board(EL5625)
    assert identity("ftdi://ftdi:232h:FT1/1") == "ftdi-0403-6014-FT1-1"
    assert "2 USB devices match" in gammactl.failed("-u", FTDI, "set", "A=5")
    assert "no permission" in gammactl.failed("-u", "ftdi://ftdi:232h:FT2/1", "set", "A=5")
    listed = {found["url"]: found["description"] for found in gammactl.json("list")}
    assert "no permission to open this FT232H" in listed["ftdi://ftdi:232h:1:3/1"]


def test_on_windows_a_device_that_is_open_elsewhere_is_called_busy(ftdi, usb_bus, monkeypatch):
    usb_bus.one_handle = True
    with el_gamma.open_board(write_board(EL5625), url=FTDI) as board:
        second = type(board.transport)(board.transport.wiring)
        with monkeypatch.context() as patch, pytest.raises(el_gamma.BusyError, match="open in another program"):
            patch.setattr(sys, "platform", "win32")
            second.locate()


@pytest.mark.parametrize(
    "url",
    [
        *("ftdi://ftdi:232h:FT1/1", "ftdi://0x403:0x6014:FT1/1", "ftdi://1027:ft232h:FT1/1", "ftdi://::256/2"),
        *("ftdi://:2232h/2", "ftdi://ftdi:2232:/1", "ftdi://ftdi:2232:0/1", "ftdi://ftdi:2232:1/1"),
        *("ftdi://ftdi:232h:1:1a/1", "ftdi://::01:0x1A/1"),
    ],
)
def test_a_url_means_the_device_that_pyftdi_takes_it_for(ftdi, usb_bus, bench, url):
    usb_bus.bystanders.clear()
    usb_bus.plug(FtdiChip(bench, "2232h", serial="256"))
    usb_bus.plug(FtdiChip(bench, serial=None), port=7).address = 26
    UsbTools.flush_cache()
    device, port = Ftdi.get_identifiers(url)
    UsbTools.flush_cache()
    assert identity(url) == f"ftdi-0403-{device.pid:04x}-{device.sn or 'at1.7'}-{port}"


@pytest.mark.parametrize("serial", [None, "7", "A:B", "A/B", "why?", "Ω"])
def test_every_listed_url_leads_back_to_its_adapter(ftdi, usb_bus, bench, gammactl, serial):
    usb_bus.plug(FtdiChip(bench, serial=serial))
    urls = [found["url"] for found in gammactl.json("list") if found["url"].startswith("ftdi")]
    assert list(map(identity, urls)) == ["ftdi-0403-6014-FT1-1", f"ftdi-0403-6014-{serial or 'at1.2'}-1"]


@pytest.mark.parametrize("url", ["ftdi://ftdi:323h/1", "ftdi://fdti:232h/1", "ftdi://ftdi:232h:x:y/1", "ftdi:///?"])
def test_a_misspelt_url_is_refused_without_an_adapter(gammactl, url):
    write_board(EL5625)
    assert url in gammactl.refused("-u", url, "check")


@pytest.mark.parametrize("product", ["4232h", "4232ha", "ft4232hp", "0x6048"])
def test_no_kind_of_ft4232h_has_ac_pins(gammactl, product):
    write_board(f'url = "ftdi://ftdi:{product}/1"\n' + EL5625 + 'pins = { reset = "AC1" }\n')
    assert "has no AC pins" in gammactl.refused("check")


def test_an_engine_that_was_left_open_drain_still_delivers(ftdi, bench, gammactl):
    bench.wire(0, "EL5625")
    ftdi.mpsse = True
    ftdi.write(2, bytes([0x9E, 0x07, 0x00, 0x80, 0x03, 0x03]))  # as pyftdi's I2C leaves it
    bench.events.clear()
    el_gamma.open_board(write_board(EL5625), url=FTDI).close()
    assert bench.events == []
    gammactl("-u", FTDI, "set", "A=7.12")
    assert (bench.registers(), bench.faults()) == ({"A": 1024}, [])


@pytest.mark.parametrize("part", ["232h", "2232h"])
@pytest.mark.parametrize("pin", ["AD4", "AD5", "AC0", "AC1", "AC3", "AC4", "AC7"])
def test_a_pin_that_the_uart_drives_gets_a_warning_that_names_safe_ones(usb_bus, bench, gammactl, part, pin):
    bench.wire(0, "EL5625")
    chip = usb_bus.plug(FtdiChip(bench, part))
    write_board('url = "ftdi:///1"\n' + EL5625 + f'pins = {{ reset = "{pin}" }}\n')
    for said in (gammactl("doctor").stdout, gammactl("set", "A=5").stderr):
        assert (f"is driven by an FT{part.upper()} from plug-in" in said) == (pin in chip.uart_outputs)
        suggested = said.partition("free and safe: ")[2].partition(")")[0].split(", ")
        assert ("AD6" in suggested) == (pin in chip.uart_outputs)
        assert not {*suggested} & {*chip.uart_outputs, *chip.pulsed_by_the_uart}
