import gc
import json
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from el_gamma_backends.ftdi import _d2xx
from gammactl import main
from host_faults import Host
from stand_ins.bench import Bench
from stand_ins.d2xx_dll import D2xxDll
from stand_ins.ftdi_chip import FtdiChip
from stand_ins.gpio_lines import URL as GPIO_URL
from stand_ins.gpio_lines import GpioLines
from stand_ins.i2c_bus import I2CWires, WiredBus
from stand_ins.i2c_dev import I2CDev
from stand_ins.spi_controller import SpiController
from stand_ins.usb_board import PROFILE, UsbBoard
from stand_ins.usb_bus import UsbBus


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    """What a browser does with the page depends on none of our libraries' versions."""
    for item in items:
        if "launch" in item.fixturenames:
            item.add_marker(pytest.mark.newest_only)


def pytest_collection_finish():
    """What is loaded by now stays, so the garbage collector need not search it again and again."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def signals_as_at_a_terminal():
    """A job in the background, or under nohup, starts with these ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_DFL)


@pytest.fixture(autouse=True)
def usb_bus(tmp_path, monkeypatch):
    """Every test gets its own folder, record and empty buses, so that none can reach a real adapter."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GAMMACTL_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.delenv("GAMMACTL_BOARD", raising=False)
    bus = UsbBus()
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda **_: bus)
    monkeypatch.setattr(_d2xx, "_load", lambda: None)
    _d2xx.library.cache_clear()
    monkeypatch.setattr("el_gamma_backends.i2c._DEV", tmp_path / "no-dev")
    return bus


@pytest.fixture
def no_waits(monkeypatch):
    """time.sleep returns at once, and the chips' clock moves on by that much and no more. Gives the list of waits."""
    waits, start = [], time.time()
    monkeypatch.setattr(time, "sleep", waits.append)
    clock = SimpleNamespace(time=lambda: start + sum(waits) + 1e-6 * len(waits))
    monkeypatch.setattr("el_gamma_backends.sim._i2c_models.time", clock)
    return waits


@pytest.fixture
def bench():
    return Bench()


@pytest.fixture
def ftdi(bench, usb_bus):
    return usb_bus.plug(FtdiChip(bench))


@pytest.fixture
def d2xx(usb_bus, monkeypatch):
    """FTDI's driver is installed, and has every FTDI device on the USB bus but those in its `given_to_winusb`."""
    return D2xxDll(usb_bus, monkeypatch)


@pytest.fixture
def i2c_bus(bench):
    return WiredBus(bench)


@pytest.fixture
def i2c_dev(i2c_bus, tmp_path, monkeypatch):
    return I2CDev(i2c_bus, tmp_path, monkeypatch)


@pytest.fixture
def ftdi_i2c(ftdi, i2c_bus):
    ftdi.i2c = I2CWires(i2c_bus)
    return ftdi


@pytest.fixture
def spi(bench, tmp_path, monkeypatch):
    return SpiController(bench, tmp_path, monkeypatch)


@pytest.fixture
def header(bench, monkeypatch):
    return GpioLines(bench, monkeypatch)


@pytest.fixture
def usb_board(bench, usb_bus):
    Path("profile.toml").write_text(PROFILE)
    return usb_bus.plug(UsbBoard(bench))


@pytest.fixture
def url(request):
    """Parametrise this with a backend's name, indirectly, to get its URL with the stand-in in place."""
    *stand_ins, address = {
        "spidev": ("spi", "spidev://0"),
        "i2c": ("i2c_dev", "i2c://1"),
        "ftdi": ("ftdi", "ftdi://ftdi:232h/1"),
        "ftdi-i2c": ("ftdi_i2c", "ftdi://ftdi:232h/1"),
        "d2xx": ("ftdi", "d2xx", "ftdi://ftdi:232h/1"),
        "d2xx-i2c": ("ftdi_i2c", "d2xx", "ftdi://ftdi:232h/1"),
        "gpio": ("header", GPIO_URL),
        "usb": ("usb_board", "usb://profile.toml"),
        "sim": ("bench", "sim://"),
    }[request.param]
    for stand_in in stand_ins:
        request.getfixturevalue(stand_in)
    return address


@pytest.fixture
def wired(bench):
    """The serial chips of `boards.powered`."""
    for select, part in enumerate(("EL5625", "AD8385", "EL5325A")):
        bench.wire(select, part)
    return bench


@pytest.fixture
def host(tmp_path, monkeypatch):
    return Host(tmp_path, monkeypatch)


class Gammactl:
    def __call__(self, *arguments, status=0, keys=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), input=keys, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def refused(self, *arguments):
        return self(*arguments, status=2).stderr

    def failed(self, *arguments):
        return self(*arguments, status=1).stderr

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def record(self, *options):
        """Each known channel's code and status, by pin or full name."""
        channels = self.json(*options, "show")["channels"]
        return {c["name"].removeprefix("gamma."): (c["code"], c["status"]) for c in channels if c["code"] is not None}


@pytest.fixture
def gammactl():
    return Gammactl()
