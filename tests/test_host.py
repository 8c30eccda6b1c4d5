"""The doctor, the system files, and the package as users get it."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, EL5625, ROOT, write_board
from stand_ins.ftdi_chip import FtdiChip
from stand_ins.linux_host import LinuxHost


def problems(gammactl):
    findings = json.loads(gammactl("doctor", "--json", status=1).stdout)
    return " | ".join(f"{f['detail']}: {f['fix']}" for f in findings if f["status"] == "problem")


def test_doctor_gives_the_fix_for_each_problem(gammactl, usb_bus, bench, spi, monkeypatch):
    LinuxHost(monkeypatch)
    write_board(EL5625 + "vs2 = 1\n")
    assert "did you mean vs?" in problems(gammactl)
    spi.present = False
    write_board('url = "spidev://0"\n' + EL5625)
    assert "raspi-config nonint do_spi 0" in problems(gammactl)
    write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625)
    assert "gammactl list" in problems(gammactl)
    chip = usb_bus.plug(FtdiChip(bench))
    chip.denied = True
    assert "usermod -aG el-gamma" in problems(gammactl)
    chip.denied = False
    assert "ftdi-0403-6014-FT1-1" in gammactl("doctor").stdout
    assert (chip.writes, chip.mpsse, bench.events) == (0, False, [])


def test_list_and_doctor_look_at_i2c_buses_and_address_no_chip(gammactl, i2c_dev):
    i2c_dev.add_bus(13, "i915 gmbus dpb")
    listed = {found["url"]: found["description"] for found in gammactl.json("list")}
    assert "bcm2835" in listed["i2c://1"] and "harm the monitor" in listed["i2c://13"]
    board = ROOT / "examples/max9674.toml"
    assert "i2c://1 is i2c1" in gammactl("-b", board, "-u", "i2c://1", "doctor").stdout
    assert "modprobe i2c-dev" in gammactl("-b", board, "-u", "i2c://2", "doctor", status=1).stdout
    i2c_dev.bind_driver(0x74, "panel")
    assert "kernel driver (panel)" in gammactl("-b", board, "-u", "i2c://1", "doctor", status=1).stdout
    assert i2c_dev.ioctls == 0


def test_doctor_lists_the_datasheets_cautions_as_notes(gammactl):
    write_board(AD8385 + "load_uf = 0.01\n")
    (caution,) = el_gamma.read_board("board.toml").cautions
    assert {"status": "note", "subject": "board file", "detail": caution, "fix": ""} in gammactl.json("doctor")


def test_the_service_waits_for_an_adapter_and_not_for_a_board_that_is_refused(gammactl, usb_bus, bench):
    write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625)
    assert "no USB device" in gammactl.failed("doctor", "--ready")
    usb_bus.plug(FtdiChip(bench))
    assert gammactl("doctor", "--ready").output == ""
    assert bench.events == []
    write_board(EL5625 + "vs2 = 1\n")
    assert "did you mean vs?" in gammactl("doctor", "--ready").stderr


def test_the_units_commands_power_a_board_up_and_down_but_never_the_simulator(gammactl, ftdi, bench):
    unit = (ROOT / "udev/el-gamma.service").read_text()
    wait, start, stop = (line.split() for line in re.findall(r"^Exec\w+=/usr/bin/env gammactl (.*)", unit, re.M))
    board = '[[supplies]]\nname = "logic"\npin = "AC1"\n' + EL5625
    write_board(board)
    gammactl(*wait)
    assert "simulator" in gammactl.refused(*start)
    bench.wire(0, "EL5625")
    write_board('url = "ftdi://ftdi:232h/1"\n' + board)
    for command in (wait, start, stop):
        gammactl(*command)
    assert bench.history("AC1") == ["high", "low"]


def test_the_udev_rules_serve_desk_and_ssh_and_open_nothing_to_everyone():
    lines = (ROOT / "udev/60-el-gamma.rules").read_text().splitlines()
    rules = [line for line in lines if "MODE=" in line]
    assert all('MODE="0660", TAG+="uaccess", ENV{.EL_GAMMA}="1"' in rule for rule in rules)
    assert all(any(device in rule for rule in rules) for device in ("0403", "09aa", "spidev", "gpiochip", "MCP2221"))
    assert all("ATTR{name}==" in rule for rule in rules if "i2c-dev" in rule)  # never the host's own buses
    # Newer udev drops a line whose group does not exist, so nothing else may stand on that line.
    (grouping,) = (line for line in lines if "GROUP=" in line)
    assert grouping == 'ENV{.EL_GAMMA}=="1", GROUP="el-gamma"' and lines.index(grouping) > lines.index(rules[-1])


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_the_unit_verifies():
    done = subprocess.run(["systemd-analyze", "verify", ROOT / "udev/el-gamma.service"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_another_package_can_add_a_scheme(gammactl, monkeypatch):
    info = Path("site/printer-1.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: printer\nVersion: 1\n")
    page = (ROOT / "docs/backends.md").read_text("utf-8")
    (info / "entry_points.txt").write_text("[el_gamma.backends]\nprint = printer:Printer\n")
    Path("site/printer.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.syspath_prepend("site")
    write_board('url = "print://"\n' + EL5625)
    assert "0x0400" in gammactl("set", "A=7.12").stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.newest_only
def test_installed_outside_the_checkout_it_runs_the_main_job(source, tmp_path):
    def run(*command, **options):
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8", **options).stdout

    if source == "git" and not shutil.which("git"):
        pytest.skip("needs git")
    clone = tmp_path / "clone"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist", "site", "tests"))
    pip = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", clone)
        (wanted,) = tmp_path.glob("*.whl")
    else:
        for git in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "test"]):
            run("git", *git, cwd=clone)
        wanted = f"git+{clone.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    run(*pip, "--python", "env", "install", "--no-compile", wanted)
    shutil.move(clone / "examples", "examples")
    shutil.rmtree(clone)
    command = Path("env/Scripts/gammactl.exe" if sys.platform == "win32" else "env/bin/gammactl").absolute()
    run(command, "-b", "examples/el5625.toml", "apply", "examples/gamma22.csv")
    assert run(command, "-b", "examples/el5625.toml", "show").count("written") == 21
    run(command, "system-files", ".")
    for name in ("60-el-gamma.rules", "el-gamma.service"):
        assert Path(name).read_text() == (ROOT / "udev" / name).read_text()
    (site,) = Path("env").glob("[Ll]ib/**/site-packages")
    assert (site / "el_gamma/py.typed").exists() and not {"cli", "backends", "tests"} & {p.name for p in site.iterdir()}


def test_doctor_finds_a_held_board_and_a_full_disk(gammactl, host):
    with el_gamma.open_board(write_board(EL5625)):
        assert "in use by process" in problems(gammactl)
    gammactl("doctor")
    host.disk = "full"
    assert "free some space" in problems(gammactl)
