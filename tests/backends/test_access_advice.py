"""What a user is told who may not open a device: each step that is missing, and none that has been taken."""

import os

import pytest

from boards import EL5625, ROOT, write_board
from stand_ins.linux_host import LinuxHost


@pytest.fixture
def linux(monkeypatch):
    return LinuxHost(monkeypatch)


def test_each_step_is_advised_until_it_is_taken(linux, ftdi, gammactl):
    write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625)
    ftdi.denied = True

    def advice():
        said = gammactl.failed("set", "A=5")
        assert said.partition("; ")[2].strip() in gammactl("doctor", status=1).stdout
        steps = ("system-files", "add a line", "groupadd", "usermod", "log in again", "has not reached it")
        return [step for step in steps if step in said]

    assert advice() == ["system-files", "groupadd", "usermod", "log in again"]
    rules = linux.root / "etc/udev/rules.d/60-el-gamma.rules"
    shipped = (ROOT / "udev" / rules.name).read_text()
    rules.write_text(shipped.replace("6014", "6015"))
    assert advice() == ["add a line", "groupadd", "usermod", "log in again"]
    rules.write_text(shipped)
    linux.groups["el-gamma"] = []
    assert advice() == ["usermod", "log in again"]
    linux.groups["el-gamma"].append("pi")
    assert advice() == ["log in again"]
    linux.groups_of_this_login.append("el-gamma")
    assert advice() == ["has not reached it"]


@pytest.mark.parametrize(
    ("user", "members", "advice"),
    [
        ("pi", [], "run `sudo usermod -aG spi $USER`, then log in again"),
        ("pi", ["pi"], "log in again, since this login began before you joined the group spi"),
        ("el-gamma", ["pi"], "run `sudo usermod -aG spi el-gamma`, then restart the service"),
    ],
)
def test_a_node_that_belongs_to_the_spi_group_asks_for_that_group(
    linux, spi, gammactl, monkeypatch, user, members, advice
):
    write_board('url = "spidev://0"\n' + EL5625)
    spi.denied = True
    real_access = os.access
    monkeypatch.setattr(os, "access", lambda path, mode: path != "/dev/spidev0.0" and real_access(path, mode))
    linux.owners["/dev/spidev0.0"] = "root", "spi", 0o660
    linux.users["el-gamma"], linux.user, linux.groups["spi"] = 999, user, members
    assert gammactl.failed("set", "A=5").endswith(f"/dev/spidev0.0; {advice}\n")
    assert f"fix: {advice}\n" in gammactl("doctor", status=1).stdout


def test_a_missing_select_of_a_running_bus_is_not_blamed_on_spi_being_off(spi, gammactl):
    write_board('url = "spidev://0"\n' + EL5625 + "cs = 3\n")
    for said in (gammactl.failed("set", "A=5"), gammactl("doctor", status=1).stdout):
        assert "has the selects 0, 1, 2" in said and "raspi-config" not in said
