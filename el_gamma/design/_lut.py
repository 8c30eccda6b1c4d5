"""The look-up table that corrects the greys between the taps, and its two file formats."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .._base.errors import RefusedError
from .._base.files import PathLike, check_output_file, write_text
from ._error_bound import SampledRamps
from ._solve import Solution
from ._targets import Array

_BITS = (8, 10)
_SUFFIXES = (".csv", ".txt", "", ".cal")
_CAL_HEAD = """CAL

DESCRIPTOR "Grey look-up table, for use with the gamma table that it was designed with"
ORIGINATOR "el-gamma"
KEYWORD "DEVICE_CLASS"
DEVICE_CLASS "DISPLAY"
KEYWORD "COLOR_REP"
COLOR_REP "RGB"

KEYWORD "RGB_I"
NUMBER_OF_FIELDS 4
BEGIN_DATA_FORMAT
RGB_I RGB_R RGB_G RGB_B
END_DATA_FORMAT
"""


@dataclass(frozen=True, eq=False)
class Lut:
    """A look-up table for the timing controller or the graphics card. Get one from `Design.lut`.

    It is right only while that design's table is on the panel. Its figures are predictions for the two together.

    Attributes:
        bits: The width of a level.
        levels: For each grey, the level to drive. `level / (2**bits - 1)` is a share of the driver's range.
        error: As in `Design`, and in its `unit`.
        error_bound: As in `Design`.
        contrast_deviation: As in `Design`.
        merged_greys: How many greys get the same level as the grey below them, and so look the same.
        largest_step: The largest step from one grey to the next, in the design's `unit`.
        luminance: The predicted luminance of each grey.
    """

    bits: int
    levels: list[int] = field(repr=False)
    error: float
    error_bound: float
    contrast_deviation: float | None
    merged_greys: int
    largest_step: float
    luminance: Array = field(repr=False)

    def write(self, path: PathLike) -> None:
        """Save it in ArgyllCMS's format if the name ends in .cal, or else as CSV with the columns `grey,level`."""
        suffix = Path(path).suffix.lower()
        if suffix not in _SUFFIXES:
            raise RefusedError(f"{path} has no suffix of a look-up table", fix="name it .csv, or .cal for ArgyllCMS")
        check_output_file(path)
        lines = self._cal_lines() if suffix == ".cal" else self._csv_lines()
        write_text(path, "\n".join(lines) + "\n")

    def _csv_lines(self) -> list[str]:
        return ["grey,level", *(f"{grey},{level}" for grey, level in enumerate(self.levels))]

    def _cal_lines(self) -> list[str]:
        inputs = np.linspace(0, 1, len(self.levels))
        outputs = np.array(self.levels) / (2**self.bits - 1)
        rows = [f"{grey:.8f} {level:.8f} {level:.8f} {level:.8f}" for grey, level in zip(inputs, outputs, strict=True)]
        return [_CAL_HEAD, f"NUMBER_OF_SETS {len(rows)}", "BEGIN_DATA", *rows, "END_DATA"]


def best_lut(solution: Solution, sampled: SampledRamps, bits: int) -> Lut:
    """Give each grey the level that is perceptually nearest to its target."""
    if not isinstance(bits, int | np.integer) or bits not in _BITS:
        raise RefusedError(f"a look-up table has 8 or 10 bits; found {bits!r}")
    target, ramp = solution.target, solution.ramp
    black, white = ramp[0], ramp[-1]
    # A level that falls between two of the driver's greys is shown by dithering, which mixes their light.
    driven_greys = np.linspace(0, len(ramp) - 1, 2**bits)
    light_of_level = np.interp(driven_greys, np.arange(len(ramp)), ramp)
    perceived = np.maximum.accumulate(target.perceived(light_of_level, white))  # in spite of rounding
    levels = _nearest(perceived, target.perceived(target.luminance(black, white), white))

    luminance = light_of_level[levels]
    error = target.largest_error(luminance)
    return Lut(
        bits=int(bits),
        levels=levels.tolist(),
        error=error,
        error_bound=sampled.error_bound_through(driven_greys[levels], error),
        contrast_deviation=target.contrast_deviation(luminance),
        merged_greys=int(np.count_nonzero(np.diff(levels) == 0)),
        largest_step=float(np.diff(perceived[levels]).max()),
        luminance=luminance,
    )


def _nearest(perceived: Array, wanted: Array) -> Array:
    """For each of `wanted`, the index of the nearest of `perceived`. Both rise. Black and white keep the ends."""
    levels = np.searchsorted((perceived[1:] + perceived[:-1]) / 2, wanted)
    levels[0], levels[-1] = 0, len(perceived) - 1
    # Where the driver is flat, as between two equal taps, one level stands for all. So merged greys show as such.
    first_equal = np.searchsorted(perceived, perceived[levels])
    return np.where(perceived[levels] == perceived[-1], len(perceived) - 1, first_equal)
