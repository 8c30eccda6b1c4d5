"""A made-up voltmeter on the board of el5625.toml, for trying verify and calibrate with no hardware.

python simulated_voltmeter.py CHANNEL

The outputs have gain and offset errors such as a real chip's, which the board file does not know of.
"""

import random
import sys
from pathlib import Path

import el_gamma

REFL, REFH = 0.5, 13.5


def volts(channel):
    with el_gamma.open_board(Path(__file__).with_name("el5625.toml"), dry_run=True) as board:
        name, code = board[channel].name, int(board[channel].code)
    errors = random.Random(name)  # the same each time
    gain, offset = errors.uniform(1.003, 1.007), errors.uniform(-0.02, 0.0)
    return (REFL + (REFH - REFL) * code / 2048) * gain + offset


if __name__ == "__main__":
    print(f"{volts(sys.argv[1]):.5f} V") if len(sys.argv) == 2 else sys.exit(__doc__)
