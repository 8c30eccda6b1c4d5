"""Flicker against VCOM, and the meters that read it. It shares nothing with el_gamma.design.

Distances are in codes. A floor of 5 is the flicker that a miss by 5 codes would add.
"""

import math


def v_shape(rng, floor, slopes=(1, 1)):
    """Flicker for a miss: half of the panels have a sharp V on their floor, and half a rounded one."""
    rounded = rng.random() < 0.5

    def flicker(miss):
        imbalance = -miss * slopes[0] if miss < 0 else miss * slopes[1]
        return math.hypot(floor, imbalance) if rounded else floor + imbalance

    return flicker


def narrow_floor(rng):
    return 2 * 5 ** rng.random()


def plain(rng, span):
    return v_shape(rng, narrow_floor(rng))


def lopsided(rng, span):
    return v_shape(rng, narrow_floor(rng), rng.choice([(1, 2), (2, 1)]))


def wide_floor(rng, span):
    return v_shape(rng, rng.uniform(10, 30))


def very_wide_floor(rng, span):
    return v_shape(rng, 60)


def flat_bottom(rng, span):
    floor, half_width = narrow_floor(rng), rng.uniform(3, 15)
    if rng.random() < 0.5:
        return lambda miss: max(half_width, abs(miss))
    return lambda miss: floor + max(0, abs(miss) - half_width)


def saturating(rng, span):
    flicker, ceiling = plain(rng, span), rng.uniform(0.15, 0.5) * span
    squash = rng.choice([math.tanh, math.atan, lambda x: 1 - math.exp(-x), lambda x: x / (1 + x)])
    return lambda miss: ceiling * squash(flicker(miss) / ceiling)


def clipping(rng, span):
    flicker, ceiling = plain(rng, span), rng.uniform(0.15, 0.5) * span
    return lambda miss: min(ceiling, flicker(miss))


def lopsided_wide_floor(rng, span):
    return v_shape(rng, rng.uniform(10, 30), rng.choice([(1, 2), (2, 1)]))


def clipping_early(rng, span):
    flicker = plain(rng, span)
    return lambda miss: min(0.1 * span, flicker(miss))


def curved_flanks(rng, span):
    flicker, power, bow = plain(rng, span), rng.uniform(0.7, 1.5), rng.uniform(-0.4, 0.4)
    return lambda miss: flicker(miss * (1 + bow * miss / span)) ** power


def decibels(flicker):
    return 20 * math.log10(flicker / 900)


class KickedPanel:
    """A panel whose best VCOM depends on the grey, with a pattern generator and a meter that has 2 % noise.

    A pixel is kicked down by `kick_volts` at rest. The cell's capacitance rises as its molecules turn, and the kick
    falls by up to the share `swing`. `pairs` maps each tap's grey to its two channels, and `volts` reads a channel.
    """

    def __init__(self, volts, pairs, code_volts, rng, kick_volts=1.0, swing=0.3, shape=plain):
        self.volts, self.pairs, self.code_volts, self.rng = volts, pairs, code_volts, rng
        self.kick_volts, self.swing = kick_volts, swing
        self.flicker = {grey: shape(rng, 400) for grey in pairs}
        self.shown = []
        self.readings = 0

    def cell_volts(self, grey):
        positive, negative = map(self.volts, self.pairs[grey])
        return (positive - negative) / 2

    def centre(self, grey):
        return sum(map(self.volts, self.pairs[grey])) / 2

    def best_vcom(self, grey):
        turned = 1 - 1 / (1 + (self.cell_volts(grey) / 2.8) ** 3)
        return self.centre(grey) - self.kick_volts * (1 - self.swing * turned)

    def miss_codes(self, grey):
        return (self.volts("VCOM") - self.best_vcom(grey)) / self.code_volts

    def show(self, grey):
        self.shown.append(grey)

    def read(self):
        self.readings += 1
        grey = self.shown[-1]
        gain = 0.01 + 0.1 * math.sin(math.pi * grey / max(self.pairs))  # flicker shows most at mid-grey
        return gain * self.flicker[grey](self.miss_codes(grey)) * self.rng.gauss(1, 0.02)
