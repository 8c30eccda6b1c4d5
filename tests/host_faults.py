"""What can happen to the host under a running board: a reboot, and a disk that is full or read-only."""

import builtins
import errno
import os


class Host:
    def __init__(self, folder, monkeypatch):
        self.disk = "well"  # or "full", or "read-only"
        self._state = str(folder / "state")
        self._boot_id = folder / "boot_id"
        self._boots = 0
        self.reboot()
        monkeypatch.setattr("el_gamma._session.boot.BOOT_ID", self._boot_id)
        real_open, real_os_open, real_replace = builtins.open, os.open, os.replace

        def open_file(path, mode="r", *rest, **options):
            self._require_room(path, writing=mode[0] != "r")
            return real_open(path, mode, *rest, **options)

        def open_descriptor(path, flags, *rest, **options):
            self._require_room(path, writing=bool(flags & (os.O_RDWR | os.O_WRONLY)))
            return real_os_open(path, flags, *rest, **options)

        def replace(source, target):
            self._require_room(source, writing=True)
            return real_replace(source, target)

        monkeypatch.setattr(builtins, "open", open_file)
        monkeypatch.setattr(os, "open", open_descriptor)
        monkeypatch.setattr(os, "replace", replace)

    def reboot(self):
        self._boots += 1
        self._boot_id.write_text(f"boot {self._boots}")

    def _require_room(self, path, writing):
        if not writing or not str(path).startswith(self._state):
            return
        if self.disk == "read-only":
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        if self.disk == "full" and not os.path.isfile(path):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
