import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from boards import EL5625, write_board
from el_gamma import host


@pytest.mark.skipif(sys.platform == "win32", reason="imitates a Mac, which takes POSIX calls")
def test_a_macs_sleep_is_no_reboot(gammactl, monkeypatch):
    clock = SimpleNamespace(wall=1e9, since_boot=500.0)
    monkeypatch.setattr("el_gamma._session.boot.BOOT_ID", Path("none"))
    monkeypatch.setattr("el_gamma._base.system.sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(time, "time", lambda: clock.wall)
    monkeypatch.setattr(time, "clock_gettime", lambda which: clock.since_boot)
    write_board(EL5625)
    gammactl("set", "A=2")
    clock.wall += 3600
    clock.since_boot += 3600  # while time.monotonic() stood still
    assert gammactl.record() == {"A": (0, "written")}
    clock.since_boot = 30.0
    assert gammactl.record() == {"A": (0, "unconfirmed")}


@pytest.mark.skipif(sys.platform == "win32", reason="has no such folders")
def test_a_read_only_root_goes_on_from_its_record_in_memory(gammactl, monkeypatch, tmp_path):
    system, runtime = tmp_path / "var", tmp_path / "run"
    for name, folder in (("SYSTEM_DIR", system), ("RUNTIME_DIR", runtime)):
        folder.mkdir()
        monkeypatch.setattr(f"el_gamma._session.folder.{name}", folder)
    monkeypatch.delenv("GAMMACTL_STATE_DIR")
    write_board(EL5625)
    gammactl("set", "A=7.12")
    on_the_root = (system / "sim.json").read_bytes()
    with monkeypatch.context() as read_only:
        read_only.setattr(os, "statvfs", lambda path: SimpleNamespace(f_flag=os.ST_RDONLY))
        gammactl("power", "up", "--restore")
    assert host.state_dir() == runtime  # although the root can be written again
    assert (gammactl.record(), (system / "sim.json").read_bytes()) == ({"A": (1024, "written")}, on_the_root)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's /proc")
def test_the_record_is_on_the_disk_when_a_command_returns(gammactl, monkeypatch):
    calls = []
    fsync, replace = os.fsync, os.replace
    monkeypatch.setattr(
        os, "fsync", lambda fd: (calls.append(Path(os.readlink(f"/proc/self/fd/{fd}")).name), fsync(fd))
    )
    monkeypatch.setattr(os, "replace", lambda old, new: (calls.append("renamed"), replace(old, new)))
    write_board(EL5625)
    gammactl("set", "A=2")
    assert calls[-3].startswith(".sim.json") and calls[-2:] == ["renamed", "state"]
