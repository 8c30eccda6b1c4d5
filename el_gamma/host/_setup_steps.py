"""The kinds of change that `install` makes. Each function gives no step for what is already so."""

import os
import shlex
import stat
import subprocess
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from .._base.errors import HardwareError, RefusedError
from .._base.files import replace_file

_ADMIN_COMMANDS = "/usr/sbin:/sbin:/usr/bin:/bin"  # `su` leaves the first two off the path


class Step(NamedTuple):
    """One change to the system. `do` raises OSError."""

    description: str
    do: Callable[[], object]


def command(*words: str) -> Step:
    """Run one of the system's commands."""
    return Step(shlex.join(words), lambda: _run(words))


def _run(words: tuple[str, ...]) -> None:
    path = os.pathsep.join(filter(None, (os.environ.get("PATH"), _ADMIN_COMMANDS)))
    environment = os.environ | {"PATH": path}
    done = subprocess.run(words, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode != 0:
        raise HardwareError(done.stderr.strip() or f"exit status {done.returncode}")


def group_exists(name: str) -> bool:
    import grp

    try:
        grp.getgrnam(name)
    except KeyError:
        return False
    return True


def user_exists(name: str) -> bool:
    import pwd

    try:
        pwd.getpwnam(name)
    except KeyError:
        return False
    return True


def system_account(name: str) -> list[Step]:
    """A group, and a user of the same name who cannot log in."""
    steps = []
    if not group_exists(name):
        steps.append(command("groupadd", "--system", name))
    if not user_exists(name):
        no_login = ("--no-create-home", "--home-dir", "/nonexistent", "--shell", "/usr/sbin/nologin")
        steps.append(command("useradd", "--system", "--gid", name, *no_login, name))
    return steps


def membership(user: str, groups: Iterable[str]) -> list[Step]:
    """A user in groups, which may be made by an earlier step."""
    import grp

    to_join = [group for group in groups if not group_exists(group) or user not in grp.getgrnam(group).gr_mem]
    return [command("usermod", "-aG", ",".join(to_join), user)] if to_join else []


def shared_folder(path: Path, account: str) -> list[Step]:
    """A folder that an account owns, and in which its group may write."""
    mode = 0o2770
    if path.is_dir() and user_exists(account) and group_exists(account):
        import grp
        import pwd

        status = path.stat()
        wanted = pwd.getpwnam(account).pw_uid, grp.getgrnam(account).gr_gid, mode
        if (status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)) == wanted:
            return []
    return [command("install", "-d", "-o", account, "-g", account, "-m", f"{mode:o}", str(path))]


def public_folder(path: Path) -> list[Step]:
    """A folder that everyone may read, whatever the umask."""
    if path.is_dir() and _others_may(path, stat.S_IROTH | stat.S_IXOTH):
        return []
    return [command("install", "-d", "-m", "755", str(path))]


def public_file(path: Path, contents: bytes) -> list[Step]:
    """A file that everyone may read. One that differs may have been edited by hand, so it is kept."""

    def write() -> None:
        replace_file(path, contents, 0o644, durable=True)

    if not path.exists():
        return [Step(f"write {path}", write)]
    old_contents = path.read_bytes()
    if old_contents == contents:
        return [] if _others_may(path, stat.S_IROTH) else [Step(f"make {path} readable", write)]
    backup = path.with_name(f"{path.name}.old")
    keep = Step(f"copy {path} to {backup.name}", lambda: replace_file(backup, old_contents, 0o644))
    return [keep, Step(f"replace {path}", write)]


def link(path: Path, target: Path) -> list[Step]:
    """A symbolic link. Another link in its place is replaced, but never a file."""
    if path.resolve() == target.resolve():
        return []
    if path.exists() and not path.is_symlink():
        raise RefusedError(
            f"{path} belongs to another installation", fix="remove that one, or run its `install` instead"
        )
    return [*public_folder(path.parent), command("ln", "-sfn", str(target), str(path))]


def _others_may(path: Path, bits: int) -> bool:
    return path.stat().st_mode & bits == bits
