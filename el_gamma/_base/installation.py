"""How this copy of el-gamma was installed: with pipx, with uv, or with pip."""

import json
import os
import shutil
import sys
import tomllib
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from .system import join_command


def command_that_adds(extra: str) -> str:
    home = Path(sys.prefix)
    wanted = f"el-gamma[{extra}]"
    if (home / "pipx_metadata.json").exists():
        return join_command(["pipx", "runpip", home.name, "install", wanted])
    if (home / "uv-receipt.toml").exists():
        return join_command(["uv", "tool", "install", "--force", _uv_requirement(home, extra)])
    if find_spec("pip") is None and shutil.which("uv"):
        return join_command(["uv", "pip", "install", "--python", sys.executable, wanted])
    if os.name == "posix" and sys.prefix != sys.base_prefix and not os.access(home, os.W_OK):
        return join_command(["sudo", sys.executable, "-m", "pip", "install", wanted])
    pip_on_the_path = shutil.which("pip")
    if pip_on_the_path and Path(pip_on_the_path).parent == Path(sys.executable).parent:
        return join_command(["pip", "install", wanted])
    return join_command([sys.executable, "-m", "pip", "install", wanted])


def _uv_requirement(home: Path, extra: str) -> str:
    """uv builds a tool's environment anew, so it must be told the source and the earlier extras again."""
    extras = {extra}
    with suppress(OSError, ValueError, LookupError):
        receipt = tomllib.loads((home / "uv-receipt.toml").read_text("utf-8"))
        extras.update(receipt["tool"]["requirements"][0]["extras"])
    requirement = f"el-gamma[{','.join(sorted(extras))}]"
    with suppress(metadata.PackageNotFoundError, ValueError, LookupError):
        origin = json.loads(metadata.distribution("el-gamma").read_text("direct_url.json") or "")
        return f"{requirement} @ {'git+' if 'vcs_info' in origin else ''}{origin['url']}"
    return requirement
