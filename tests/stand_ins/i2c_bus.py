"""An I2C bus with the simulator's models on it, for the stand-in adapters: by whole bytes, and edge by edge."""

from el_gamma_backends.sim._i2c import I2CBus
from el_gamma_backends.sim._i2c_models import I2C_MODELS

VOLTS = {"avdd": 16.0, "ref": 10.24, "vs": 15.36, "refh": 15.36, "refl": 0.0}


class WiredBus(I2CBus):
    """`messages` has what the host put on the wire after each START: the address byte, and what it wrote."""

    def __init__(self, bench):
        super().__init__()
        self.bench = bench
        self.messages = []
        self._pins = []

    def attach(self, part, address=0x74, pins={}, **volts):  # noqa: B006
        """Put a chip on the bus, with `pins` such as {"wakeup": "AC1"}, and return its model."""
        model = self.chips[address] = I2C_MODELS[part](VOLTS | volts)
        self._pins += [(model, role, pin) for role, pin in pins.items()]
        return model

    def writes(self):
        """Each write, as hexadecimal text without its address. The pointer before a read counts as one."""
        return [message[1:].hex(" ").upper() for message in self.messages if not message[0] & 1]

    def faults(self):
        return [fault for chip in self.chips.values() for fault in chip.faults]

    def start(self, address_byte):
        for model, role, pin in self._pins:
            if model.inputs.get(role) != (level := self.bench.levels.get(pin, "released")):
                model.pin(role, level)
        self.messages.append(bytearray([address_byte]))
        return super().start(address_byte)

    def write(self, byte):
        self.messages[-1].append(byte)
        return super().write(byte)


class I2CWires:
    """SCL and SDA with their pull-ups, for an adapter that makes its own bits. The chips' side follows UM10204."""

    def __init__(self, bus):
        self.bus = bus
        self.scl_is_stuck = False
        self.conditions = []  # "START" and "STOP"
        self._host_scl = self._host_sda = "released"
        self._chip_pulls_sda = False
        self._next_pull = None

    @property
    def scl(self):
        return self._host_scl != "low" and not self.scl_is_stuck

    @property
    def sda(self):
        return not (self._host_sda == "low" or self._chip_pulls_sda or self.bus.sda_is_stuck)

    def drive(self, scl, sda):
        """What the host does with each line: "low", "high" or "released"."""
        scl_before, sda_before = self.scl, self.sda
        self._host_scl, self._host_sda = scl, sda
        if self.sda != sda_before and self.scl != scl_before:
            assert not self._next_pull, "within a transfer, SDA changed together with SCL"
        elif self.sda != sda_before and self.scl:
            self.conditions.append("STOP" if self.sda else "START")
            self._next_pull = None if self.sda else self._chips_side()
        elif self.scl and not scl_before:
            assert not (sda == "high" and self._chip_pulls_sda), "SDA was driven high while a chip pulled it low"
            self._sampled = self.sda
        elif scl_before and not self.scl and self._next_pull:
            self._chip_pulls_sda = next(self._next_pull, False)

    def _chips_side(self):
        """At each fall of SCL after a START, yield whether a chip pulls SDA low until the next."""
        address_byte = yield from self._take_a_byte()
        yield self.bus.start(address_byte)
        while not address_byte & 1:
            yield self.bus.write((yield from self._take_a_byte()))
        while True:
            yield from (bit == "0" for bit in f"{self.bus.read():08b}")
            yield False
            if self._sampled:  # the host's NACK
                return

    def _take_a_byte(self):
        byte = 0
        for _ in range(8):
            yield False
            byte = byte << 1 | self._sampled
        return byte
