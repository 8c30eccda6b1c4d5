"""A 17-channel `board.set` on a MAX9674 against pyftdi's I2cController writing it and reading it back.

Each USB transfer takes 125 us. The chip is modelled edge by edge once, and its replies are then played back, so that
the model's own time is not counted. The time on the wire is worked out from the bytes.
"""

import statistics
import time
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

from _adapter import URL, TimedChip, plug_in, scratch_folder
from pyftdi.i2c import I2cController

import el_gamma
from stand_ins.bench import Bench
from stand_ins.ftdi_chip import FtdiChip
from stand_ins.i2c_bus import I2CWires, WiredBus

BOARD = 'format = 1\n[chips.gamma]\npart = "MAX9674"\navdd = 16\nref = 15\n'
FIRST = {f"GMA{n + 1}": 14 - 0.8 * n for n in range(16)} | {"VCOM": 6.0}
TABLES = [FIRST, {name: volts + 0.02 for name, volts in FIRST.items()}]
BYTE_S = 9 / 400_000


class RecordedChip(TimedChip):
    def __init__(self, transfer_s):
        super().__init__(transfer_s)
        self.i2c = I2CWires(WiredBus(Bench()))
        self.i2c.bus.attach("MAX9674")
        self.exchanges = []
        self.playback = None

    def write(self, endpoint, data):
        if self.playback:
            self._charge()
            expected, self._replies = next(self.playback)
            assert data == expected
        else:
            FtdiChip.write(self, endpoint, data)
            self.exchanges.append((data, self._replies))


@contextmanager
def by_hand():
    controller = I2cController()
    controller.configure(URL, frequency=400e3)
    port = controller.get_port(0x74)

    def write(table):
        *gammas, vcom = codes = [round(volts / 15 * 1024) for volts in table.values()]
        port.write_to(0x00, b"".join(code.to_bytes(2) for code in gammas))
        port.write_to(0x12, (0x8000 | vcom).to_bytes(2))
        reply = port.read_from(0x00, 32) + port.read_from(0x12, 2)
        assert [int.from_bytes(reply[n : n + 2]) & 0x3FF for n in range(0, 34, 2)] == codes

    yield write
    controller.close()


@contextmanager
def with_el_gamma():
    with el_gamma.open_board("board.toml", url=URL) as board:
        yield board.set


def timed(writer):
    """The times of 100 tables; and for one table, the USB round trips and the bytes on the wire."""
    chip = plug_in(kind=RecordedChip)
    bus, times = chip.i2c.bus, []
    with writer() as write:
        for _ in range(2):  # the first round identifies the chip
            chip.exchanges.clear()
            bus.bytes_written = bus.bytes_read = 0
            for table in TABLES:
                write(table)
        chip.playback = cycle(chip.exchanges)
        for table in TABLES * 50:
            start = time.perf_counter()
            write(table)
            times.append(time.perf_counter() - start)
        chip.playback = None
    round_trips = sum(bool(reply) for _, reply in chip.exchanges)
    return times, round_trips // 2, (bus.bytes_written + bus.bytes_read) // 2


with scratch_folder():
    Path("board.toml").write_text(BOARD)
    runs = [[timed(writer) for writer in (by_hand, with_el_gamma)] for _ in range(5)]
    medians, with_the_wire = [], []
    for name, results in zip(("I2cController", "board.set"), zip(*runs, strict=True), strict=True):
        _, round_trips, wire_bytes = results[0]
        medians.append(statistics.median(one for times, _, _ in results for one in times))
        with_the_wire.append(medians[-1] + wire_bytes * BYTE_S)
        print(f"table over I2C: {name} {medians[-1] * 1e6:.0f} us, {round_trips} round trips, {wire_bytes} bytes")
    print(
        f"table over I2C: {medians[0] / medians[1]:.1f} times, "
        f"or {with_the_wire[0] / with_the_wire[1]:.1f} with the bytes' own time at 400 kHz"
    )
