"""A made-up panel behind el5625.toml, with its instruments, for trying design, vcom and tune with no hardware.

It shows how to write a meter or a pattern as a command. `--meter sim:// --pattern sim://` is the same panel, built in.

python simulated_panel.py curve        transmittance against volts, as a table
python simulated_panel.py show GREY    put a grey on the screen
python simulated_panel.py luminance    read the screen, as spotread would
python simulated_panel.py flicker      read a flicker meter

Its ladder is bowed, unlike the board file's, and it turns 5 % sooner than its curve says. `tune` corrects both.
Its kickback changes with the grey, which `vcom --per-tap` corrects.
"""

import math
import random
import sys
from pathlib import Path

SCREEN = Path("screen.txt")
MID_GREY = 128


def transmittance(volts):
    return 0.002 + 0.998 / (1 + (volts / 2.3) ** 4.5)


def along_ladder(grey):
    return grey - 7 * math.sin(grey / 30)


def open_record():
    import el_gamma

    return el_gamma.open_board(Path(__file__).with_name("el5625.toml"), dry_run=True)


def kickback(cell_volts):
    return 0.38 - 0.03 * (cell_volts - 3.0)


def shown_grey():
    return int(SCREEN.read_text()) if SCREEN.exists() else MID_GREY


def drive(board, grey):
    """The source driver's two voltages for a grey: one for each polarity."""
    panel = board.file.panel
    tap = max(n for n, level in enumerate(panel.taps[:-1]) if level <= grey)
    start, end = along_ladder(panel.taps[tap]), along_ladder(panel.taps[tap + 1])
    share = (along_ladder(grey) - start) / (end - start)
    return [
        (1 - share) * board[side[tap].name].volts + share * board[side[tap + 1].name].volts
        for side in (panel.positive, panel.negative)
    ]


def luminance(grey):
    with open_record() as board:
        high, low = drive(board, grey)
    return 350 * transmittance(1.05 * (high - low) / 2)


def flicker():
    with open_record() as board:
        high, low = drive(board, shown_grey())
        vcom = board["VCOM"].volts
    best_vcom = (high + low) / 2 - kickback((high - low) / 2)
    return 20 * math.hypot(vcom - best_vcom, 0.04) * random.gauss(1, 0.02)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["curve"]:
            print("volts,transmittance %")
            for step in range(31):
                print(f"{step / 5:.1f},{100 * transmittance(step / 5):.3f}")
        case ["show", grey]:
            SCREEN.write_text(grey)
        case ["luminance"]:
            y = luminance(shown_grey())
            print(f" Result is XYZ: {0.95 * y:.4f} {y:.4f} {1.09 * y:.4f}, D50 Lab: 0 0 0")
        case ["flicker"]:
            print(f"{flicker():.3f} %")
        case _:
            sys.exit(__doc__)
