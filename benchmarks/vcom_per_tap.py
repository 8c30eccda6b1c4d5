"""The worst inner tap's distance from its best VCOM, with and without `find_kickback`.

The panels are tests/flicker.py's, behind the simulator's chip model, with nine taps and eight readings a search.
The baseline is the one VCOM that is truly best for the starting table, which no search could better.
"""

import random
import statistics

from _adapter import scratch_folder

import el_gamma
import flicker
from boards import panel, write_board
from el_gamma.design.vcom import find_kickback
from el_gamma_backends.testing import SimBoard
from panels import START, STEP, TAPS

PANELS = 20
PAIRS = dict(zip(TAPS, zip("ABCDEFGHI", "RQPONMLKJ", strict=True), strict=True))
INNER = TAPS[1:-1]
SHAPES = [flicker.plain, flicker.lopsided, flicker.wide_floor, flicker.saturating, flicker.clipping]


def one_panel(bench, shape, rng):
    """The worst miss before and after, in codes; the readings taken; and the largest change of a cell's voltage."""
    bench.board.set(START | {"VCOM": 900}, codes=True)
    kick_volts, swing = rng.uniform(0.6, 1.5), rng.uniform(0.15, 0.4)
    model = flicker.KickedPanel(bench.volts, PAIRS, STEP, rng, kick_volts, swing, shape)
    cells = {grey: model.cell_volts(grey) for grey in TAPS}
    wanted = [model.best_vcom(grey) for grey in INNER]
    find_kickback(bench.board, 5, 8, model.read, model.show, readings=8)
    return (
        (max(wanted) - min(wanted)) / 2 / STEP,
        max(abs(model.miss_codes(grey)) for grey in INNER),
        model.readings,
        max(abs(model.cell_volts(grey) - cells[grey]) for grey in TAPS),
    )


with scratch_folder(), el_gamma.open_board(write_board(panel())) as board:
    rng = random.Random(0)
    results = [one_panel(SimBoard(board), SHAPES[number % len(SHAPES)], rng) for number in range(PANELS)]
    before, after, readings, cell_changes = zip(*results, strict=True)
    for name, misses in (("the best single VCOM", before), ("find_kickback", after)):
        print(
            f"{name}: the worst tap is off by a median of {statistics.median(misses):.1f} codes, and at most "
            f"{max(misses):.1f}; {sum(miss <= 2 for miss in misses)} of {PANELS} panels are within 2"
        )
    print(f"{min(readings)} to {max(readings)} readings; cell voltages changed by {1000 * max(cell_changes):.3f} mV")
