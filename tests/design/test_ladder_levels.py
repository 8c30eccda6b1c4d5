"""A ladder that is given at some levels only, as in a source driver's datasheet."""

import numpy as np
import pytest

import el_gamma
from boards import panel, write_board
from el_gamma import RefusedError, design
from panels import cell, largest_error, ramp, tap_volts

RESISTORS = np.repeat([30, 12, 5, 8, 21], [8, 8, 144, 80, 15])
OHMS = "ladder = { 0 = 0, 8 = 240, 16 = 336, 160 = 1056, 240 = 1696, 255 = 2011 }"


def board(ladder):
    return el_gamma.read_board(write_board(panel(extra=ladder)))


@pytest.mark.parametrize(
    "ladder",
    [
        OHMS,
        "ladder = { 255 = 7.989, 0 = 10, 8 = 9.76, 16 = 9.664, 160 = 8.944, 240 = 8.304 }",
        '[panel.ladder]\n0x00 = 0\n0x08 = 240\n"0x10" = 336\n0xa0 = 1056\n0xF0 = 1696\n0xFF = 2011',
    ],
)
def test_ohms_or_volts_at_some_levels_give_every_resistor(ladder):
    weights = np.array(board(ladder).panel.ladder)
    assert weights / weights.sum() == pytest.approx(RESISTORS / RESISTORS.sum())


def test_a_design_uses_it():
    volts = np.linspace(0, 6.5, 66)
    found = design.from_vt(board(OHMS), design.Measurement(volts, cell()(volts)), 2.2)
    assert largest_error(ramp(cell(), tap_volts(found.table), RESISTORS)) == pytest.approx(found.error, abs=0.05)


@pytest.mark.parametrize(
    ("ladder", "cause"),
    [
        ("{}", "two ends"),
        ("{ 0 = 0, 63 = 1 }", "levels 0 and 255"),
        ("{ 0 = 0, 256 = 1 }", "256: is not a grey level"),
        ("{ 0 = 0, FF = 1 }", "0x3F"),
        ("{ 0 = 0, 16 = 1, 0x10 = 2, 255 = 3 }", "level 16 again"),
        ("{ 0 = 0, 8 = 240, 16 = 96, 255 = 900 }", "from 240 at level 8 to 96 at level 16"),
        ("{ 0 = 1, 255 = 1 }", "only rise or only fall"),
        ('{ 0 = 0, 255 = "2k" }', "expected a number"),
        ("{ 0 = 0, 255 = inf }", "expected a number"),
        ("[1, 2, 3]", "at some levels"),
        ("[[0, 0], [255, 1]]", "at some levels"),
    ],
)
def test_a_bad_ladder_is_refused_with_its_line(ladder, cause):
    with pytest.raises(RefusedError, match=f"line 14: .*{cause}"):
        board(f"ladder = {ladder}")
