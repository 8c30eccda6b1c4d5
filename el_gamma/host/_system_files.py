"""The files that are installed beside the package: the udev rules, the systemd unit and the command."""

import os
from importlib import metadata
from pathlib import Path

from .._base.errors import HardwareError, RefusedError
from .._base.files import PathLike, write_text
from .._base.system import quote

RULES = "60-el-gamma.rules"
UNIT = "el-gamma.service"


def shipped_file(name: str) -> Path:
    """Where this installation has one of its files."""
    for file in metadata.files("el-gamma") or ():
        if file.name == name and os.path.isfile(file.locate()):
            return Path(file.locate()).resolve()
    raise HardwareError(f"this installation of el-gamma lacks its {name}", fix="install el-gamma afresh, with pip")


def write_system_files(folder: PathLike) -> list[Path]:
    """Copy the udev rules and the systemd unit out of the installed package, and return the copies' paths.

    Args:
        folder: Where to write them. It must exist.
    """
    texts = {Path(folder, name): shipped_file(name).read_text("utf-8") for name in (RULES, UNIT)}
    if not os.path.isdir(folder):
        make_folder = "mkdir -p" if os.name == "posix" else "mkdir"
        raise RefusedError(f"{folder} is not a folder", fix=f"run: {make_folder} {quote(str(folder))}")
    for path, text in texts.items():
        write_text(path, text)
    return list(texts)
