"""Where the records are kept."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from .._base.errors import HardwareError

SYSTEM_DIR = Path("/var/lib/el-gamma")
RUNTIME_DIR = Path("/run/el-gamma")  # in memory, for a host whose root is read-only


def state_dir() -> Path:
    """The folder that holds the records. docs/record.md says how it is chosen."""
    if chosen := os.environ.get("GAMMACTL_STATE_DIR"):
        return Path(chosen).absolute()
    if os.path.isdir(SYSTEM_DIR):
        return RUNTIME_DIR if _runtime_dir_stands_in() else SYSTEM_DIR
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return (Path(base).absolute() if base else Path.home() / ".local" / "state") / "el-gamma"


def _runtime_dir_stands_in() -> bool:
    if sys.platform == "win32" or not os.path.isdir(RUNTIME_DIR):
        return False
    # Once in use it stays so until the reboot, or remounting the root would leave two records and two locks.
    return bool(os.statvfs(SYSTEM_DIR).f_flag & os.ST_RDONLY) or any(RUNTIME_DIR.glob("*.lock"))


def folders_to_read(folder: Path) -> list[Path]:
    """A read-only root still has the records from when it could be written."""
    return [folder, SYSTEM_DIR] if folder == RUNTIME_DIR else [folder]


def fingerprint(folder: Path) -> set[tuple[str, int, int]]:
    """Changes whenever any record in the folder does."""
    found = set()
    with suppress(OSError):
        for file in os.scandir(folder):
            if file.name.endswith((".json", ".outdated", ".history")):
                found.add((file.name, file.inode(), file.stat().st_mtime_ns))
    return found


def file_stem(identity: str) -> str:
    """An adapter's identity as the name of its record and its lock."""
    return re.sub(r"[^A-Za-z0-9.-]", lambda odd: f"_{ord(odd[0]):x}", identity)


def folder_error(error: OSError, folder: Path | None = None) -> HardwareError:
    folder = folder or state_dir()
    return HardwareError(f"cannot keep the record in {folder}: {error.strerror}", fix=_fix(folder, error))


def _fix(folder: Path, error: OSError) -> str:
    import errno

    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "free some space on that disk"
    if sys.platform == "win32" or folder not in (SYSTEM_DIR, RUNTIME_DIR) or not isinstance(error, PermissionError):
        return "make it writable, or set GAMMACTL_STATE_DIR"
    import getpass
    import grp

    try:
        group = grp.getgrnam("el-gamma")
    except KeyError:
        return "run `sudo gammactl install BOARD`, or set GAMMACTL_STATE_DIR"
    if group.gr_gid in (os.getegid(), *os.getgroups()):
        return f"run `sudo chgrp -R el-gamma {folder} && sudo chmod -R g+rwX {folder}`"
    if getpass.getuser() in group.gr_mem:
        return "log in again, so that your membership of el-gamma counts"
    return "run `sudo usermod -aG el-gamma $USER` and log in again"
