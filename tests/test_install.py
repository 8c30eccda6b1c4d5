"""`gammactl install`, on a stand-in host in a temporary folder."""

import os
import shutil
import stat
import tomllib
from pathlib import Path

import pytest

from boards import EL5625, write_board, write_csv
from stand_ins.linux_host import LinuxHost

BOARD = 'url = "spidev://0"  # the header\nstartup = "start.csv"\n' + EL5625
MAX9674 = '[chips.gamma]\npart = "MAX9674"\naddress = 0x74\navdd = 16.0\nref = 15.0\n'
INSTALLED = "host/etc/el-gamma/board.toml"


@pytest.fixture
def linux(monkeypatch):
    """The tests may be run from a home folder, so the program is said to be elsewhere."""
    monkeypatch.setattr("el_gamma.host._install._parts_of_this_installation", lambda: [Path("/usr/bin")])
    write_csv({"A": 7.12}, "start.csv")
    write_board(BOARD)
    host = LinuxHost(monkeypatch)
    host.user = "root"
    return host


def test_it_sets_up_a_fresh_host_whatever_the_umask(linux, gammactl):
    umask = os.umask(0o077)
    try:
        assert "systemctl enable --now el-gamma" in gammactl("install", "board.toml").stdout
    finally:
        os.umask(umask)
    gammactl("system-files")
    assert linux.files() == {
        "etc/el-gamma/board.toml": Path("board.toml").read_bytes(),
        "etc/el-gamma/start.csv": Path("start.csv").read_bytes(),
        "etc/udev/rules.d/60-el-gamma.rules": Path("60-el-gamma.rules").read_bytes(),
        "etc/systemd/system/el-gamma.service": Path("el-gamma.service").read_bytes(),
    }
    assert {stat.S_IMODE((linux.root / name).stat().st_mode) for name in linux.files()} == {0o644}
    assert linux.groups == {"spi": ["el-gamma", "pi"], "gpio": ["el-gamma", "pi"], "el-gamma": ["pi"]}
    assert linux.owners[str(linux.root / "var/lib/el-gamma")] == ("el-gamma", "el-gamma", 0o2770)
    assert "import main" in (linux.root / "usr/local/bin/gammactl").read_text()
    assert linux.commands[-1] == "systemctl daemon-reload"


def test_a_second_run_does_nothing(linux, gammactl):
    gammactl("install", "board.toml")
    linux.commands.clear()
    files = linux.files()
    for board in ("board.toml", INSTALLED):
        assert "nothing to do" in gammactl("install", board).stdout
    assert (linux.commands, linux.files()) == ([], files)


def test_a_dry_run_needs_no_root_and_prints_what_the_real_one_does(linux, gammactl):
    linux.user = "pi"
    planned = gammactl("install", "board.toml", "--dry-run").stdout
    assert "gammactl install board.toml`" in gammactl.refused("install", "board.toml")
    assert (linux.commands, linux.files()) == ([], {})
    linux.user = "root"
    assert gammactl("install", "board.toml").stdout.startswith(planned)
    assert len(linux.commands) > 5 and set(linux.commands) <= set(planned.splitlines())


def test_a_file_that_is_replaced_is_kept(linux, gammactl):
    gammactl("install", "board.toml")
    before = linux.files()
    write_csv({"A": 9}, "start.csv")
    gammactl("install", "board.toml")
    changed = {name: contents for name, contents in linux.files().items() if before.get(name) != contents}
    table = "etc/el-gamma/start.csv"
    assert changed == {table: Path("start.csv").read_bytes(), f"{table}.old": before[table]}


def test_a_failure_is_named_and_the_next_run_finishes_the_work(linux, gammactl):
    linux.failing = "useradd"
    assert "useradd: cannot lock /etc/passwd" in gammactl.failed("install", "board.toml")
    linux.failing = None
    gammactl("install", "board.toml")
    assert "nothing to do" in gammactl("install", "board.toml").stdout


def test_a_host_without_the_pis_groups_or_a_running_systemd(linux, gammactl, monkeypatch):
    linux.groups.clear()
    (linux.root / "run/systemd/system").rmdir()
    monkeypatch.delenv("SUDO_USER")
    gammactl("install", "board.toml")
    assert (linux.groups, len(linux.files())) == ({"el-gamma": []}, 4)
    assert not any(command.startswith("systemctl") for command in linux.commands)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("startup", ["../tables/start.csv", "{here}/tables/start.csv"])
def test_the_copy_stands_alone_and_keeps_the_url_that_was_given(linux, gammactl, spi, bench, startup, encoding):
    for folder in ("boards", "tables"):
        Path(folder).mkdir()
    shutil.move("start.csv", "tables")
    text = f'# Büro\nformat = 1\nstartup = "{startup.format(here=Path.cwd())}"\n{EL5625}'
    Path("boards/mine.toml").write_text(text, encoding, newline="\r\n")
    gammactl("-u", "spidev://0", "install", "boards/mine.toml")
    shutil.rmtree("tables")
    bench.wire(0, "EL5625")
    gammactl("-b", INSTALLED, "power", "up", "--hardware")
    assert bench.registers()["A"] == 1024
    assert Path(INSTALLED).read_text("utf-8").startswith("# Büro\n")


def test_a_usb_board_takes_its_profile_along_and_gets_a_rule(linux, gammactl, usb_board):
    Path("profiles").mkdir()
    shutil.move("profile.toml", "profiles")
    write_board('url = "usb://profiles/profile.toml?at=1.1"\n' + EL5625)
    gammactl("install", "board.toml")
    shutil.rmtree("profiles")
    assert tomllib.loads(Path(INSTALLED).read_text())["url"] == "usb://profile.toml?at=1.1"
    gammactl("-b", INSTALLED, "check")
    rule = f'ATTR{{idVendor}}=="{usb_board.vendor:04x}", ATTR{{idProduct}}=="{usb_board.product:04x}", GROUP="el-gamma"'
    assert rule in linux.files()["etc/udev/rules.d/60-el-gamma.rules"].decode().rpartition("LABEL=")[0]


@pytest.mark.parametrize(("url", "uses_i2c_dev"), [("i2c://1", True), ("ftdi://ftdi:232h/1", False)])
def test_a_board_on_i2c_dev_gets_its_own_bus_and_the_module(linux, gammactl, url, uses_i2c_dev):
    linux.groups["i2c"] = []
    write_board(f'url = "{url}"\n{MAX9674}')
    gammactl("install", "board.toml")
    files = linux.files()
    rule = 'SUBSYSTEM=="i2c-dev", KERNEL=="i2c-1", GROUP="el-gamma"'
    assert (rule in files["etc/udev/rules.d/60-el-gamma.rules"].decode().rpartition("LABEL=")[0]) == uses_i2c_dev
    assert files.get("etc/modules-load.d/el-gamma.conf") == (b"i2c-dev\n" if uses_i2c_dev else None)
    assert linux.groups["i2c"] == (["el-gamma", "pi"] if uses_i2c_dev else [])
    assert "nothing to do" in gammactl("install", "board.toml").stdout


@pytest.mark.parametrize(
    ("board", "reason"),
    [
        (EL5625, "would go to the simulator"),
        (BOARD.replace("spidev://0", "sim://other"), "would go to the simulator"),
        (BOARD.replace("start.csv", "absent.csv"), "absent.csv"),
        (BOARD.replace("refh = 12.24", "refh = 7"), "start.csv, line 2"),
    ],
)
def test_a_board_that_the_service_could_not_power_up_changes_nothing(linux, gammactl, board, reason):
    write_board(board)
    assert reason in gammactl.refused("install", "board.toml")
    assert (linux.commands, linux.files()) == ([], {})


def test_a_program_that_the_service_could_not_run_is_refused(linux, gammactl, monkeypatch):
    parts = "el_gamma.host._install._parts_of_this_installation"
    monkeypatch.setattr(parts, lambda: [Path("/home/pi/.local/bin/gammactl")])
    assert "in a home folder" in gammactl.refused("install", "board.toml")
    linux.owners["/opt"] = "root", "root", 0o700
    monkeypatch.setattr(parts, lambda: [Path("/opt")])
    assert "sudo chmod a+rx /opt" in gammactl.refused("install", "board.toml")
    assert (linux.commands, linux.files()) == ([], {})


def test_another_installations_command_is_not_overwritten(linux, gammactl):
    (linux.root / "usr/local/bin/gammactl").write_text("another")
    assert "belongs to another installation" in gammactl.refused("install", "board.toml")
    assert (linux.commands, linux.files()) == ([], {"usr/local/bin/gammactl": b"another"})


def test_a_host_without_systemd_is_refused(linux, gammactl):
    shutil.rmtree(linux.root / "etc/systemd")
    assert "needs Linux with systemd" in gammactl.refused("install", "board.toml")
