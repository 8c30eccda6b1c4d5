"""A checked 19-channel `board.set` against a hand-written SpiPort.write loop, at 125 us a USB transfer.

The history is full. The mean shows what saving it costs, which falls on few writes.
"""

import statistics
import time

from _adapter import ROOT, URL, fill_history, plug_in, scratch_folder
from pyftdi.spi import SpiController

import el_gamma

BOARD = ROOT / "examples/el5625.toml"  # with `descending` and `limits`
FIRST = dict(el_gamma.read_table(ROOT / "examples/gamma22.csv"))
TABLES = [FIRST, {name: volts + 0.02 for name, volts in FIRST.items()}]


def timed(write):
    times = []
    for number in range(200):
        start = time.perf_counter()
        write(TABLES[number % 2])
        times.append(time.perf_counter() - start)
    return times


def by_hand():
    controller = SpiController()
    controller.configure(URL)
    port = controller.get_port(0, freq=5e6, mode=0)

    def write(table):
        for address, volts in enumerate(table.values()):
            port.write((address << 11 | round((volts - 0.5) / 13 * 2048)).to_bytes(2))

    times = timed(write)
    controller.close()
    return times


def with_el_gamma():
    with el_gamma.open_board(BOARD, url=URL) as board:
        return timed(board.set)


with scratch_folder():
    fill_history()
    loop, ours = [], []
    for _ in range(10):
        plug_in()
        loop += by_hand()
        plug_in()
        ours += with_el_gamma()
    for average in (statistics.median, statistics.mean):
        loop_us, our_us = (average(times) * 1e6 for times in (loop, ours))
        print(
            f"table over FTDI, {average.__name__}: SpiPort.write loop {loop_us:.0f} us, "
            f"board.set {our_us:.0f} us: {loop_us / our_us:.1f} times"
        )
