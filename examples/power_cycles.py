"""Power a panel up and down again and again, as in a life test. Ctrl-C leaves it off.

python power_cycles.py BOARD CYCLES SECONDS
"""

import sys
import time

import el_gamma


def cycle(board, cycles, seconds):
    for number in range(1, cycles + 1):
        with board.powered():
            print(f"cycle {number}: VCOM at {board['VCOM'].volts:.3f} V", flush=True)
            time.sleep(seconds)
        time.sleep(seconds)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    with el_gamma.open_board(sys.argv[1]) as board:
        cycle(board, int(sys.argv[2]), float(sys.argv[3]))
