"""A fresh Raspberry Pi OS in a folder: its accounts, its device nodes' owners, and the commands that change them.

No real command is run, and no real account is seen.
"""

import os
import stat
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest


class LinuxHost:
    def __init__(self, monkeypatch):
        grp, pwd = (pytest.importorskip(name, reason="these are Linux's accounts") for name in ("grp", "pwd"))
        self.root = Path("host").absolute()
        for folder in ("etc/systemd/system", "etc/udev/rules.d", "run/systemd/system", "usr/local/bin", "var/lib"):
            (self.root / folder).mkdir(parents=True)
        for folder in self.root.rglob("*"):
            folder.chmod(0o755)
        self.users = {"root": 0, "pi": 1000}
        self.groups = {"spi": [], "gpio": []}  # and their members
        self.user = "pi"
        self.groups_of_this_login = []
        self.owners = {}  # (user, group, mode) by path
        self.commands = []
        self.failing = None  # the name of a command
        self._real_stat = os.stat
        monkeypatch.setattr("el_gamma.host._install._ROOT", self.root)
        monkeypatch.setattr("el_gamma_backends._access._RULE_FOLDERS", [self.root / "etc/udev/rules.d"])
        monkeypatch.setattr(subprocess, "run", self._run)
        monkeypatch.setattr(os, "stat", self._stat)
        monkeypatch.setattr(os, "geteuid", lambda: self.users[self.user])
        monkeypatch.setattr(os, "getegid", lambda: 100)
        monkeypatch.setattr(os, "getgroups", lambda: list(map(self._gid, self.groups_of_this_login)))
        monkeypatch.setattr(pwd, "getpwnam", lambda name: SimpleNamespace(pw_name=name, pw_uid=self.users[name]))
        monkeypatch.setattr(pwd, "getpwuid", lambda uid: pwd.getpwnam({n: name for name, n in self.users.items()}[uid]))
        monkeypatch.setattr(grp, "getgrnam", self._group)
        monkeypatch.setattr(grp, "getgrgid", lambda gid: self._group(dict(enumerate(self.groups, 900))[gid]))
        monkeypatch.setenv("USER", "pi")
        monkeypatch.setenv("SUDO_USER", "pi")

    def files(self):
        paths = (path for path in self.root.rglob("*") if path.is_file() and not path.is_symlink())
        return {str(path.relative_to(self.root)): path.read_bytes() for path in paths}

    def _gid(self, name):
        return 0 if name == "root" else 900 + list(self.groups).index(name)

    def _group(self, name):
        return SimpleNamespace(gr_mem=self.groups[name], gr_name=name, gr_gid=self._gid(name))

    def _stat(self, path, **options):
        if str(path) not in self.owners:
            if str(path).startswith(("/dev/bus/usb", "/dev/spidev", "/dev/gpiochip")):
                raise FileNotFoundError(path)
            return self._real_stat(path, **options)
        user, group, mode = self.owners[str(path)]
        kind = stat.S_IFCHR if str(path).startswith("/dev/") else stat.S_IFDIR
        return os.stat_result((kind | mode, 1, 1, 1, self.users[user], self._gid(group), 0, 0, 0, 0))

    def _run(self, words, **options):
        assert self.user == "root"
        self.commands.append(" ".join(words))
        if words[0] == self.failing:
            return subprocess.CompletedProcess(words, 1, "", f"{words[0]}: cannot lock /etc/passwd\n")
        getattr(self, f"_{words[0]}")(*words[1:])
        return subprocess.CompletedProcess(words, 0, "", "")

    def _groupadd(self, *words):
        assert words[-1] not in self.groups
        self.groups[words[-1]] = []

    def _useradd(self, *words):
        assert words[-1] not in self.users and words[words.index("--gid") + 1] in self.groups
        self.users[words[-1]] = 999

    def _usermod(self, flag, groups, user):
        assert flag == "-aG" and user in self.users
        for group in groups.split(","):
            self.groups[group].append(user)

    def _install(self, flag, *words):
        *options, folder = words
        assert flag == "-d" and Path(folder).is_relative_to(self.root)
        option = dict(zip(options[::2], options[1::2], strict=True))
        Path(folder).mkdir(parents=True, exist_ok=True)
        self.owners[folder] = option.get("-o", "root"), option.get("-g", "root"), int(option["-m"], 8)

    def _ln(self, flags, target, path):
        assert Path(path).is_relative_to(self.root)
        Path(path).unlink(missing_ok=True)
        Path(path).symlink_to(target)

    def _systemctl(self, verb):
        assert verb == "daemon-reload"
