"""The tests' FT232H under the real pyusb and pyftdi, with nothing on its pins."""

import os
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import usb.backend.libusb1

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from stand_ins.ftdi_chip import FtdiChip  # noqa: E402
from stand_ins.usb_bus import UsbBus  # noqa: E402

URL = "ftdi://ftdi:232h/1"


class TimedChip(FtdiChip):
    """Charges a fixed time for each transfer, and otherwise does only what a host can notice."""

    def __init__(self, transfer_s):
        super().__init__(SimpleNamespace(chains={}, levels={}, broken=False, pin=lambda name, level: None))
        self.transfer_s = transfer_s
        self.mpsse = True  # as it is from the second call on

    def _charge(self):
        until = time.perf_counter() + self.transfer_s
        while time.perf_counter() < until:
            pass

    def write(self, endpoint, data):
        self._charge()
        if data.endswith(b"\x87"):
            self._replies = {b"\xaa\x87": b"\xfa\xaa", b"\x81\x83\x87": b"\xf8\xff"}.get(data, b"\xf8")

    def read(self, endpoint):
        self._charge()
        return super().read(endpoint)


def plug_in(transfer_s=125e-6, kind=TimedChip):
    bus = UsbBus()
    bus.bystanders.clear()  # pyftdi cannot look past a cable that it may not open
    bus.set_configuration = lambda device, value: None  # pyftdi does this at every opening
    usb.backend.libusb1.get_backend = lambda **_: bus
    return bus.plug(kind(transfer_s))


def scratch_folder():
    """Work in a new folder with a record of its own."""
    folder = tempfile.TemporaryDirectory()
    os.chdir(folder.name)
    os.environ["GAMMACTL_STATE_DIR"] = folder.name
    return folder


def fill_history():
    """Write more tables than the history keeps."""
    import el_gamma  # not at the top: the baseline of start_up.py imports this module too

    table = el_gamma.read_table(ROOT / "examples/gamma22.csv")
    plug_in(transfer_s=0)
    with el_gamma.open_board(ROOT / "examples/el5625.toml", url=URL) as board:
        for number in range(600):
            board.set({name: volts + 0.02 * (number % 2) for name, volts in table.items()})
