"""Outputs with a real chip's errors, and a voltmeter on them. It reads the chip model's registers, never the record."""

import random


class RealOutputs:
    """Each channel has its own gain and offset error, up to `gain` (a share) and `offset` (volts)."""

    def __init__(self, registers, low=2.0, step=0.005, gain=0.0075, offset=0.02, noise=0.0002, seed=0):
        self._registers, self._low, self._step = registers, low, step
        self._most, self._noise = (gain, offset), noise
        self._random = random.Random(seed)
        self.errors = {}  # (gain, offset) by pin

    def volts(self, channel):
        pin = channel.rpartition(".")[2]
        return self.at(pin, self._registers()[pin])

    def at(self, pin, code):
        if pin not in self.errors:
            gain, offset = (self._random.uniform(-most, most) for most in self._most)
            self.errors[pin] = 1 + gain, offset
        gain, offset = self.errors[pin]
        return (self._low + self._step * code) * gain + offset

    def read(self, channel):
        return self.volts(channel) + self._random.gauss(0, self._noise)
