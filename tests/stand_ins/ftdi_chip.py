"""An FTDI H-series adapter's first port, with the MPSSE commands of AN108 that SPI and I2C need."""

from .usb_bus import BULK, UsbDevice

_PARTS = {"232h": (0x6014, 0x900, 1), "2232h": (0x6010, 0x700, 2), "4232h": (0x6011, 0x800, 4)}
_SET_BITMODE, _RESET = 0x0B, 0x00
PINS = [f"A{port}{n}" for port in "DC" for n in range(8)]
# What a port drives while it is a UART: TXD, RTS and DTR; on an FT2232H also TXDEN and the two LEDs.
_UART_OUTPUTS = {"AD0": "high", "AD2": "high", "AD4": "high"}
_2232H_UART_OUTPUTS = {"AC0": "low", "AC3": "high", "AC4": "high"}


class FtdiChip(UsbDevice):
    packet_bytes = 512

    def __init__(self, bench, part="232h", serial="FT1"):
        product, release, ports = _PARTS[part]
        endpoints = [[(0x81 + 2 * n, BULK), (0x02 + 2 * n, BULK)] for n in range(ports)]
        super().__init__(0x0403, product, endpoints, release, serial)
        self.kernel_holds = set(range(ports))  # the serial driver
        self.bench = bench
        self.part = part
        self.mpsse = False
        self.value = self.direction = self.open_drain = 0
        self.pulls = dict.fromkeys(PINS, "high")  # what each pin reads when released; a test may add resistors
        if part == "232h":
            self.pulls["AC7"] = "low"
        self.uart_outputs = _UART_OUTPUTS | (_2232H_UART_OUTPUTS if part == "2232h" else {})
        self.pulsed_by_the_uart = set()
        self.base_hz, self.divisor = 6_000_000, 0
        self.fastest_hz = 0
        self.writes = 0
        self.spikes = []
        self.stuck_sdo = None
        self.i2c = None  # the I2CWires on AD0 to AD2, if any
        self.three_phase = False
        self._replies = b""
        self._drive(0, 0)

    def control(self, request_type, request, value, index, data):
        if request == _SET_BITMODE:
            self.mpsse, self.open_drain = value >> 8 == 2, 0
            self._drive(0, 0)
        elif request == _RESET:
            self._replies = b""
        return b"\0" * len(data)

    def read(self, endpoint):
        reply, self._replies = self._replies[:510], self._replies[510:]
        return b"\x32\x60" + reply

    def write(self, endpoint, data):
        self.writes += 1
        if not self.mpsse:  # the bytes go out on TXD, with TXDEN and TXLED
            self.pulsed_by_the_uart |= self.uart_outputs.keys() & {"AD0", "AC0", "AC4"}
            return
        stream = iter(data)
        for opcode in stream:
            if self.bench.broken:
                self.gone = True
                return
            self._run(opcode, stream)
        assert len(self._replies) <= 1024, "the engine would stall on its full buffer"

    def _run(self, opcode, stream):
        if opcode in (0x80, 0x82):
            shift = 8 * (opcode == 0x82)
            keep = 0xFF00 >> shift
            self._drive(self.value & keep | next(stream) << shift, self.direction & keep | next(stream) << shift)
        elif opcode in (0x81, 0x83):
            first = 8 if opcode == 0x83 else 0
            self._replies += bytes([sum(self._reads_high(first + n) << n for n in range(8))])
        elif opcode == 0x9E and self.part == "232h":
            self.open_drain = next(stream) | next(stream) << 8
            self._drive(self.value, self.direction)
        elif opcode in (0x11, 0x13, 0x20, 0x22, 0x31):
            self._clock_data(stream, writes=opcode & 0x10, reads=opcode & 0x20, counts_bits=opcode & 0x02)
        elif opcode in (0x8C, 0x8D):
            self.three_phase = opcode == 0x8C
        elif opcode == 0x86:
            self.divisor = next(stream) | next(stream) << 8
        elif opcode in (0x8A, 0x8B):
            self.base_hz = 30_000_000 if opcode == 0x8A else 6_000_000
        elif opcode not in (0x85, 0x87, 0x97):
            self._replies += bytes([0xFA, opcode])

    def _clock_data(self, stream, writes, reads, counts_bits):
        count = 1 + next(stream)
        for size in [count] if counts_bits else [8] * (count + (next(stream) << 8)):
            bits = f"{next(stream):08b}"[:size] if writes else str(self.value >> 1 & 1) * size
            seen = self._shift_i2c(bits) if self.i2c else self._shift(bits)
            if reads:  # single bits come in below whatever the shift register held
                self._replies += bytes([(0xFF << size | int(seen, 2)) & 0xFF])

    def _shift_i2c(self, bits):
        assert self.three_phase, "with two phases, SDA would change as SCL falls"
        assert self._level(0) == "low", "the clock starts from a low SCL"
        self.fastest_hz = max(self.fastest_hz, self.base_hz / (1 + self.divisor) * 2 / 3)
        seen = ""
        for bit in bits:
            self.value = self.value & ~2 | int(bit) << 1
            self.i2c.drive("low", self._level(1))
            self.i2c.drive("high", self._level(1))
            seen += str(int(self.i2c.sda))
            self.i2c.drive("low", self._level(1))
        return seen

    def _level(self, n):
        is_high = self.value >> n & 1
        if not self.direction >> n & 1 or (is_high and self.open_drain >> n & 1):
            return "released"
        return "high" if is_high else "low"

    def _reads_high(self, n):
        if self.i2c and n < 3:
            return self.i2c.sda if n else self.i2c.scl
        level = self._level(n)
        return (self.pulls[PINS[n]] if level == "released" else level) == "high"

    def _selected(self):
        return [select for select in self.bench.chains if self.bench.levels.get(f"AD{3 + select}") == "low"]

    def _shift(self, bits):
        assert self.direction & 3 == 3 and not self.value & 1, "mode 0 needs SCLK and SDI driven, and SCLK low"
        assert not self.three_phase
        self.fastest_hz = max(self.fastest_hz, self.base_hz / (1 + self.divisor))
        (select,) = self._selected()
        if self.open_drain & 1:  # a weak pull-up is far too slow to make a clock
            return "1" * len(bits)
        seen = "".join(self.bench.clock(select, bit) for bit in bits)
        return seen if self.stuck_sdo is None else self.stuck_sdo * len(bits)

    def _drive(self, value, direction):
        before = self._selected()
        spiking = self.value & ~value & self.direction & ~direction
        self.value, self.direction = value, direction
        if self.i2c:
            assert self._level(2) == "released", "AD2 only reads SDA"
            self.i2c.drive(self._level(0), self._level(1))
        for n, name in list(enumerate(PINS))[3 if self.i2c else 0 :]:
            if spiking >> n & 1 and self.mpsse:
                self.spikes.append(name)
            self.bench.pin(name, self._level(n))
        for select in set(before) - set(self._selected()):
            self.bench.latch(select)
