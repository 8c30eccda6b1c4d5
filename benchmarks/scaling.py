"""Time for each word as a chain grows, and memory as a sweep goes on."""

import resource
import time

from _adapter import URL, plug_in, scratch_folder

import el_gamma
from boards import EL5625, chain, write_board


def time_per_word(chips):
    with el_gamma.open_board(write_board(chain(chips)), url=URL) as board:
        table, times = dict.fromkeys(board.file.outputs, 5.0), []
        for _ in range(100):
            start = time.perf_counter()
            board.set(table)
            times.append(time.perf_counter() - start)
    return min(times) / len(table)


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


with scratch_folder():
    plug_in(transfer_s=0)
    with el_gamma.open_board(write_board(EL5625), url=URL) as board:
        points = el_gamma.sweep(board, "A", 2, 12, steps=1_000_000, settle=False, log="log.csv")
        peaks = [f"{peak_mb():.1f} MB at {n:,}" for n, _ in enumerate(points, 1) if n in (10_000, 1_000_000)]
    print(f"peak memory in a logged sweep: {', '.join(peaks)} steps")
    print("time for each word: " + ", ".join(f"{time_per_word(n) * 1e6:.2f} us at {n}" for n in (8, 20, 80)) + " chips")
