"""Setting a Linux host up so that systemd can power a board up at boot and down at shutdown."""

import os
import stat
import sys
from collections.abc import Callable
from pathlib import Path

from .._base.errors import GammaError, HardwareError, RefusedError
from .._base.files import PathLike
from .._base.system import join_command
from . import _setup_steps as steps
from ._system_files import RULES, UNIT, shipped_file

_ROOT = Path("/")
_ACCOUNT = "el-gamma"
_HIDDEN_FROM_THE_SERVICE = ("/home", "/root", "/run/user")  # by the unit's ProtectHome
_END_OF_THE_RULES = 'LABEL="el_gamma_end"'


def install(
    board_path: PathLike,
    *,
    url: str | None = None,
    dry_run: bool = False,
    on_step: Callable[[str], object] | None = None,
) -> list[str]:
    """Install the boot service for a board, and return a line for each change. It takes root, unless `dry_run`.

    It makes the user and the group el-gamma and the record's folder, and installs the udev rules, the systemd unit,
    and a copy of the board file with the files that it names. What is in place already is left alone. The service is
    not enabled, and no pin moves.

    Args:
        board_path: The board file.
        url: An adapter, to replace the file's own in the copy.
        dry_run: Only list the changes.
        on_step: Called with each line, before that change is made.
    """
    try:
        plan = _plan(board_path, url)
    except GammaError:
        raise
    except OSError as error:
        raise HardwareError(f"cannot look at {error.filename}: {error.strerror}. Nothing was changed") from error
    if plan and not dry_run and os.geteuid() != 0:
        words = ["sudo", str(shipped_file("gammactl")), *(["-u", url] if url else []), "install", str(board_path)]
        raise RefusedError("installing takes root", fix=f"run `{join_command(words)}`")
    for step in plan:
        if on_step is not None:
            on_step(step.description)
        if not dry_run:
            _run_step(step)
    return [step.description for step in plan]


def _run_step(step: steps.Step) -> None:
    try:
        step.do()
    except OSError as error:
        raise HardwareError(
            f"`{step.description}` failed: {error.strerror or error}", fix="put that right, then run install again"
        ) from error


def _plan(board_path: PathLike, url: str | None) -> list[steps.Step]:
    from ._service_board import read_service_board  # `doctor` and `list` need no TOML writer

    if sys.platform != "linux" or not (_ROOT / "etc/systemd/system").is_dir():
        raise RefusedError(
            "the boot service needs Linux with systemd", fix="run `gammactl power up` from a script instead"
        )
    board = read_service_board(board_path, url)
    _require_a_reachable_installation()
    uses_i2c_dev = board.i2c_bus is not None
    return [
        *_accounts(["spi", "gpio", "i2c"] if uses_i2c_dev else ["spi", "gpio"]),
        *steps.shared_folder(_ROOT / "var/lib/el-gamma", _ACCOUNT),
        *steps.link(_ROOT / "usr/local/bin/gammactl", shipped_file("gammactl")),
        *_files_in(_ROOT / "etc/el-gamma", board.files),
        *_files_in(_ROOT / "etc/udev/rules.d", {RULES: _rules(board.usb_ids, board.i2c_bus)}),
        *(_files_in(_ROOT / "etc/modules-load.d", {"el-gamma.conf": b"i2c-dev\n"}) if uses_i2c_dev else []),
        *_unit(),
    ]


def _accounts(device_groups: list[str]) -> list[steps.Step]:
    """The service's user, and the person who ran sudo, who is to share the record and the devices with it.

    Raspberry Pi OS gives the device nodes to `device_groups`, whatever our rules say.
    """
    device_groups = [group for group in device_groups if steps.group_exists(group)]
    plan = steps.system_account(_ACCOUNT) + steps.membership(_ACCOUNT, device_groups)
    person = _invoking_user()
    if person not in ("root", _ACCOUNT) and steps.user_exists(person):
        plan += steps.membership(person, [_ACCOUNT, *device_groups])
    return plan


def _invoking_user() -> str:
    if os.geteuid() == 0:
        return os.environ.get("SUDO_USER", "root")
    return os.environ.get("USER", "")  # a dry run, before it is done with sudo


def _files_in(folder: Path, files: dict[str, bytes]) -> list[steps.Step]:
    plan = steps.public_folder(folder)
    for name, contents in files.items():
        plan += steps.public_file(folder / name, contents)
    return plan


def _rules(usb_ids: tuple[int, int] | None, i2c_bus: int | None) -> bytes:
    """The shipped rules, with a line for a device that they may not cover."""
    rules = shipped_file(RULES).read_text("utf-8")
    if usb_ids is not None:
        device = f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{usb_ids[0]:04x}", ATTR{{idProduct}}=="{usb_ids[1]:04x}"'
    elif i2c_bus is not None:
        device = f'SUBSYSTEM=="i2c-dev", KERNEL=="i2c-{i2c_bus}"'
    else:
        return rules.encode()
    rule = f'# The installed board.\n{device}, GROUP="{_ACCOUNT}", MODE="0660", TAG+="uaccess"\n\n'
    return rules.replace(_END_OF_THE_RULES, rule + _END_OF_THE_RULES).encode()


def _unit() -> list[steps.Step]:
    plan = steps.public_file(_ROOT / "etc/systemd/system" / UNIT, shipped_file(UNIT).read_bytes())
    systemd_is_running = (_ROOT / "run/systemd/system").is_dir()  # it is not, while an image is being built
    if plan and systemd_is_running:
        plan.append(steps.command("systemctl", "daemon-reload"))
    return plan


def _require_a_reachable_installation() -> None:
    """The service would fail at boot if its user could not run this copy of the program."""
    for path in _parts_of_this_installation():
        if any(path.is_relative_to(home) for home in _HIDDEN_FROM_THE_SERVICE):
            raise RefusedError(
                f"the service cannot see {path}, which is in a home folder",
                fix="make a venv with `sudo python3 -m venv --system-site-packages /opt/el-gamma`, "
                "install el-gamma into it, and run its `gammactl install`",
            )
        for place in (*reversed(path.parents), path):
            if not place.stat().st_mode & stat.S_IXOTH:
                change = f"-R a+rX {sys.prefix}" if place.is_relative_to(sys.prefix) else f"a+rx {place}"
                raise RefusedError(f"the service's user may not use {place}", fix=f"run `sudo chmod {change}`")


def _parts_of_this_installation() -> list[Path]:
    return [shipped_file("gammactl"), Path(sys.executable).resolve(), Path(__file__).resolve().parent]
