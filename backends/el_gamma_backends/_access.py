"""Getting at a device node: locking it, and why this user may not open it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from el_gamma import BusyError, GammaError
from el_gamma._base import system
from el_gamma.transport import Finding

GROUP = "el-gamma"  # also the name of the boot service's user
RULES = "60-el-gamma.rules"
_RULE_FOLDERS = [Path("/etc/udev/rules.d"), Path("/usr/lib/udev/rules.d"), Path("/lib/udev/rules.d")]
_GROUP_READS_AND_WRITES = 0o060


@contextmanager
def locked(descriptor: int, node: str) -> Iterator[None]:
    """Keep users of another record off a node, until it is closed. A child forked in the block has no share in that."""
    if not system.try_lock(descriptor):
        raise BusyError(f"{node} is locked by another program", fix="close that one first")
    with system.not_inherited(lambda: [descriptor]):
        yield


def access_fix(node: str | None = None, usb_ids: tuple[int, int] | None = None, needs_own_line: bool = False) -> str:
    """What would let this user open a device on Linux. Steps that have been taken are left out.

    `needs_own_line` is for a node that the udev rule leaves out on purpose.
    """
    if sys.platform != "linux":
        return "close any program that has it open, or run as an administrator"
    group = _group_with_access(node) if node else None
    if group is not None:
        return _how_to_join(group) or f"this login is in its group {group}, so look for a sandbox that hides it"
    own_line = _how_to_add_a_line(Path(node).name) if node and needs_own_line else ""
    steps = [step for step in (_how_to_get_a_rule(usb_ids), own_line, _how_to_join(GROUP)) if step]
    if steps:
        return ", and ".join(steps)
    if node is None:
        return f"plug it in again, and see that {_installed_rules()} has a line for its ids"
    return "the udev rule has not reached it yet: run `sudo udevadm control --reload && sudo udevadm trigger`"


def diagnose_node(path: str, fix_if_missing: str) -> Finding:
    """Whether this user can open a device node."""
    if not os.path.exists(path):
        return Finding("problem", path, "does not exist", fix_if_missing)
    if os.access(path, os.R_OK | os.W_OK):
        return Finding("ok", path, "can be opened")
    group = _group_with_access(path)
    detail = f"no permission: it belongs to the group {group}" if group else "no permission"
    return Finding("problem", path, detail, access_fix(path))


def as_finding(subject: str, error: GammaError) -> Finding:
    """An error as a line for `doctor`."""
    return Finding("problem", subject, error.problem, error.fix)


def _group_with_access(node: str) -> str | None:
    """The group, other than root's, that may open a node."""
    import grp

    try:
        status = os.stat(node)
        if status.st_gid != 0 and status.st_mode & _GROUP_READS_AND_WRITES == _GROUP_READS_AND_WRITES:
            return grp.getgrgid(status.st_gid).gr_name
    except (OSError, KeyError):
        pass
    return None


def _how_to_join(group: str) -> str:
    """Empty if this login is in the group."""
    import grp

    user = _user_name()
    is_the_service = user == GROUP
    join = f"sudo usermod -aG {group} {user if is_the_service else '$USER'}"
    renew = "restart the service" if is_the_service else "log in again"
    try:
        entry = grp.getgrnam(group)
    except KeyError:
        return f"run `sudo groupadd -r {group} && {join}`, then {renew}"
    if entry.gr_gid in (os.getegid(), *os.getgroups()):
        return ""
    if user in entry.gr_mem:
        return f"{renew}, since this login began before you joined the group {group}"
    return f"run `{join}`, then {renew}"


def _user_name() -> str:
    import pwd

    try:
        return pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return ""


def _installed_rules() -> Path | None:
    return next((folder / RULES for folder in _RULE_FOLDERS if os.path.exists(folder / RULES)), None)


def _how_to_get_a_rule(usb_ids: tuple[int, int] | None) -> str:
    """Empty if a rule for the device is installed."""
    rules = _installed_rules()
    if rules is None:
        return (
            f"install the udev rule with `gammactl system-files && sudo cp {RULES} {_RULE_FOLDERS[0]}/"
            " && sudo udevadm control --reload && sudo udevadm trigger`"
        )
    if usb_ids is not None and not _has_a_line_for(rules, *usb_ids):
        return f"add a line for {usb_ids[0]:04x}:{usb_ids[1]:04x} to {rules}, then plug it in again"
    return ""


def _how_to_add_a_line(name: str) -> str:
    """Empty if the installed rules name the node."""
    rules = _installed_rules() or _RULE_FOLDERS[0] / RULES
    with suppress(OSError):
        if f'KERNEL=="{name}"' in rules.read_text("utf-8", "replace"):
            return ""
    return f"add a line for {name} to {rules}, as its comment on I2C says"


def _has_a_line_for(rules: Path, vendor: int, product: int) -> bool:
    try:
        lines = rules.read_text("utf-8", "replace").splitlines()
    except OSError:
        return True  # it cannot be told
    for_the_vendor = [line for line in lines if f'"{vendor:04x}"' in line and "MODE=" in line]
    return any("idProduct" not in line or f"{product:04x}" in line for line in for_the_vendor)
