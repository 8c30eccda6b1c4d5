"""The taps alone against the taps with a look-up table, on the tests' own model. It takes an optional CSV of ramps."""

import numpy as np
from _adapter import scratch_folder
from _panels import CURRENT, light_under, monitors

import el_gamma
from boards import panel, write_board
from el_gamma import design
from panels import dicom_contrast_miss, largest_error, through_lut


def judged(board, luminance, target, judge):
    """The judge's figure for the taps alone, and with 8 and 10 bits."""
    found = design.from_ramp(board, design.Measurement(range(256), light_under(luminance, CURRENT)), CURRENT, target)
    light = light_under(luminance, found.table)
    return [judge(light), *(judge(through_lut(light, found.lut(bits).levels, bits)) for bits in (8, 10))]


with scratch_folder():
    board, cells = el_gamma.read_board(write_board(panel())), monitors(20)
    for target, judge, unit, limits in (
        (2.2, largest_error, "L*", (1, 1, 0.3)),
        ("gsdf", lambda light: 100 * dicom_contrast_miss(light), "% contrast", (10, 10, 10)),
    ):
        figures = np.array([judged(board, luminance, target, judge) for luminance in cells]).T
        for name, column, limit in zip(("taps alone", "8-bit LUT", "10-bit LUT"), figures, limits, strict=True):
            print(
                f"target {target}, {name}: median {np.median(column):.2f} {unit}, worst {column.max():.2f}; "
                f"{np.sum(column <= limit)} of {len(cells)} within {limit}"
            )
