"""Measure one channel's gain, offset and linearity with a SCPI multimeter, through PyVISA.

python linearity.py BOARD CHANNEL RESOURCE [VISA_LIBRARY]

Disconnect the panel first: this takes the channel through its whole range.
"""

import statistics
import sys

import pyvisa

import el_gamma


def measure(board, channel, read_volts, steps=33):
    """Gain, offset in volts, and the largest departure from the best straight line, in codes."""
    output = board.file.output(channel)
    with el_gamma.sweep(board, channel, *output.volts_range(), steps=steps) as points:
        ideal, found = zip(*((point.volts[output.name], read_volts()) for point in points), strict=True)
    gain, offset = statistics.linear_regression(ideal, found)
    worst = max(abs(y - gain * x - offset) for x, y in zip(ideal, found, strict=True))
    return gain, offset, worst / abs(output.step_volts)


def main(board_file, channel, resource, library=""):
    meter = pyvisa.ResourceManager(library).open_resource(resource, read_termination="\n", write_termination="\n")
    with meter, el_gamma.open_board(board_file) as board:
        gain, offset, worst = measure(board, channel, lambda: float(meter.query("MEAS:VOLT:DC?")))
    print(f"{channel}: gain {gain:.4f}, offset {offset * 1000:+.1f} mV, {worst:.2f} codes from straight")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) in (4, 5) else sys.exit(__doc__)
