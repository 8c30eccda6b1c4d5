"""Importing lgpio, which makes a FIFO in the working directory and fails if it cannot."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from typing import Any

from el_gamma import HardwareError
from el_gamma.transport import install_hint

_SCRATCH_PLACES = ("/dev/shm", None)  # memory, which a full or read-only disk does not touch; then the usual folder
_NO_FILES_HERE = "/proc"


def require_lgpio() -> None:
    """Raise HardwareError if lgpio is not installed. This is far quicker than importing it."""
    if sys.modules.get("lgpio") is None and not find_spec("lgpio"):
        raise HardwareError("lgpio is not installed", fix=_how_to_install())


def _how_to_install() -> str:
    if sys.version_info < (3, 13):
        return f"run `{install_hint('pi')}`"
    # It has no wheel for these, so the distribution's package is needed.
    environment = "install el-gamma in a venv made with --system-site-packages"
    if os.path.exists("/usr/lib/python3/dist-packages/lgpio.py"):
        return f"to use the system's, {environment}"
    return f"run `sudo apt install python3-lgpio`, and {environment}"


def import_lgpio() -> Any:
    """The lgpio module, with no file left behind and whatever the state of the disk."""
    require_lgpio()
    if "lgpio" in sys.modules:
        return sys.modules["lgpio"]
    try:
        for place in _SCRATCH_PLACES:
            with ExitStack() as stack:
                try:
                    folder = stack.enter_context(tempfile.TemporaryDirectory(dir=place, ignore_cleanup_errors=True))
                except OSError:
                    continue
                with _working_in(folder):
                    return import_module("lgpio")
        with _working_in(_NO_FILES_HERE):
            return _import_without_a_fifo()
    except (ImportError, OSError) as error:
        raise HardwareError(f"lgpio is installed but does not load: {error}", fix="install it afresh") from error


def _import_without_a_fifo() -> Any:
    """The last resort. The FIFO carries only edge alerts, which we do not use, so a silent pipe takes its place."""
    spec = find_spec("lgpio")
    assert spec is not None and spec.loader is not None
    module = module_from_spec(spec)
    silent_pipe, _ = os.pipe()
    vars(module)["open"] = lambda name, mode: os.fdopen(silent_pipe, mode)
    spec.loader.exec_module(module)
    sys.modules["lgpio"] = module
    return module


@contextmanager
def _working_in(folder: str) -> Iterator[None]:
    """LG_WD would override the folder. The way back may be shut: a service's user often starts in another's home."""
    users_choice = os.environ.pop("LG_WD", None)
    try:
        before = os.getcwd()
    except OSError:
        before = "/"
    try:
        os.chdir(folder)
        yield
    finally:
        with suppress(OSError):
            os.chdir(before)
        if users_choice is not None:
            os.environ["LG_WD"] = users_choice
