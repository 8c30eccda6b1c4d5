"""A model of a panel that shares nothing with el_gamma.design."""

import numpy as np

TAPS = [0, 1, 31, 63, 127, 191, 223, 254, 255]
STEP = 14.4 / 2048
START_CELLS = [6.0, 5.6, 4.2, 3.5, 2.8, 2.2, 1.8, 1.0, 0.8]
START = {
    pin: round((7.2 + sign * cell) / STEP)
    for pins, sign in (("ABCDEFGHI", 1), ("RQPONMLKJ", -1))
    for pin, cell in zip(pins, START_CELLS, strict=True)
}


def cell(half_volts=2.4, steepness=5.0, contrast=800, normally="white"):
    def luminance(volts):
        turned = 1 / (1 + (np.asarray(volts) / half_volts) ** steepness)
        return 300 * (1 / contrast + (1 - 1 / contrast) * (turned if normally == "white" else 1 - turned))

    return luminance


def tap_volts(codes, normally="white"):
    codes = {name.removeprefix("gamma."): code for name, code in codes.items()}
    volts = [(codes[up] - codes[down]) * STEP / 2 for up, down in zip("ABCDEFGHI", "RQPONMLKJ", strict=True)]
    return volts if normally == "white" else volts[::-1]


def ramp(luminance, volts, ladder=None):
    along = np.r_[0, np.cumsum(np.ones(255) if ladder is None else ladder)]
    return luminance(np.interp(along, along[TAPS], volts))


def lstar(y):
    return np.where(y > 0.008856, 116 * np.cbrt(y) - 16, 903.3 * y)


def wanted(black, white, power=2.2):
    return black + (white - black) * (np.arange(256) / 255) ** power


def largest_error(light, power=2.2):
    return np.abs(lstar(light / light[-1]) - lstar(wanted(light[0], light[-1], power) / light[-1])).max()


def exact_at_each_tap(luminance, black_volts, white_volts, power=2.2):
    volts = np.linspace(black_volts, white_volts, 20_000)
    return np.interp(wanted(luminance(black_volts), luminance(white_volts), power)[TAPS], luminance(volts), volts)


def pair_centres(codes):
    """The volts about which each tap's pair sits, from A and R inwards."""
    codes = {name.removeprefix("gamma."): code for name, code in codes.items()}
    return [0.3 + (codes[up] + codes[down]) * STEP / 2 for up, down in zip("ABCDEFGHI", "RQPONMLKJ", strict=True)]


class Screen:
    """A pattern and a meter for `tune`. `codes()` gives the table on the panel, and `backlight(n)` scales reading n."""

    def __init__(self, codes, luminance=None, ladder=None, backlight=lambda number: 1):
        self.codes, self.luminance, self.ladder, self.backlight = codes, luminance or cell(), ladder, backlight
        self.shown = []

    def light(self):
        return ramp(self.luminance, tap_volts(self.codes()), self.ladder)

    def show(self, grey):
        self.shown.append(grey)

    def read(self):
        return self.light()[self.shown[-1]] * self.backlight(len(self.shown) - 1)


def suited_ladder(luminance, power=2.2):
    """The ladder of a driver that was made for this cell: with the right taps, it gives the power exactly."""
    volts = np.linspace(START_CELLS[0], START_CELLS[-1], 20_000)
    light = luminance(volts)
    return -np.diff(np.interp(wanted(light[0], light[-1], power), light, volts))


def warming_up(readings):
    """A backlight that starts 30 % short, with a time constant of so many readings."""
    return lambda number: 1 - 0.3 * np.exp(-number / readings)


def with_threshold(volts_at_threshold=2.1):
    """A vertically aligned cell, which stays black up to a threshold."""

    def luminance(volts):
        turned = np.maximum(1 - volts_at_threshold / np.maximum(volts, 0.1), 0)
        return 0.2 + 300 * np.sin(np.pi / 2 * turned / 0.75) ** 2

    return luminance


def through_lut(light, levels, bits):
    """A ramp behind a look-up table. Dithering shows the two nearest greys for their shares of the time."""
    whole, rest = np.divmod(np.asarray(levels) * (len(light) - 1), 2**bits - 1)
    share = rest / (2**bits - 1)
    return (1 - share) * light[whole] + share * light[np.minimum(whole + 1, len(light) - 1)]


def cell_behind(light, codes):
    """The cell that gives this ramp of 256 greys under these codes, on an even ladder."""
    volts = np.interp(np.arange(256), TAPS, tap_volts(codes))
    return lambda at: np.interp(at, volts[::-1], light[::-1])


def dicom_contrast_miss(light):
    """The largest relative miss in contrast between 18 greys, by DICOM PS3.14's luminance of each JND index."""
    index = np.linspace(1, 1023, 20_000)
    above = np.polyval([1.3635334e-3, -2.5468404e-2, 1.3646699e-1, 8.0242636e-2, -1.3011877], np.log(index))
    below = np.polyval([1.2992634e-4, -3.1978977e-3, 2.8745620e-2, -1.0320229e-1, -2.5840191e-2, 1], np.log(index))
    standard = 10 ** (above / below)
    right = np.interp(np.linspace(*np.interp(light[[0, -1]], standard, index), 18), index, standard)
    found, ideal = (np.diff(y) / (y[1:] + y[:-1]) for y in (light[::15], right))
    return np.abs(found / ideal - 1).max()
