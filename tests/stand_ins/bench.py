"""Wires with chips on them. It judges by what reaches the pins, and knows nothing of plans."""

from el_gamma_backends.sim._models import MODELS


class Bench:
    def __init__(self):
        self.chains = {}
        self.frames = []  # (select, bits as text)
        self.levels = {}
        self.events = []  # (pin, level) for each change, and ("frame", select)
        self.frames_left = None
        self._bits = {}

    def wire(self, select, *parts):
        self.chains[select] = [MODELS[part]({}) for part in parts]

    def registers(self, select=0, place=0):
        return self.chains[select][place].registers

    def faults(self):
        return [fault for chain in self.chains.values() for chip in chain for fault in chip.faults]

    def words(self):
        return [int(bits or "0", 2) for _, bits in self.frames]

    def history(self, pin):
        return [level for name, level in self.events if name == pin]

    @property
    def broken(self):
        return self.frames_left == 0

    def pin(self, name, level):
        if self.levels.get(name, "released") != level:
            self.levels[name] = level
            self.events.append((name, level))

    def clock(self, select, bit):
        self._bits[select] = self._bits.get(select, "") + bit
        for chip in self.chains.get(select, ()):
            bit = chip.clock(bit)
        return bit

    def latch(self, select):
        self.frames.append((select, self._bits.pop(select, "")))
        self.events.append(("frame", select))
        for chip in self.chains.get(select, ()):
            chip.latch()
        if self.frames_left:
            self.frames_left -= 1
