"""An FTDI H-series adapter's first port, with the MPSSE commands of AN108 that SPI needs."""

from .usb_bus import BULK, UsbDevice

_PARTS = {"232h": (0x6014, 0x900, 1), "2232h": (0x6010, 0x700, 2), "4232h": (0x6011, 0x800, 4)}
_SET_BITMODE, _RESET = 0x0B, 0x00


class FtdiChip(UsbDevice):
    packet_bytes = 512

    def __init__(self, bench, part="232h", serial="FT1"):
        product, release, ports = _PARTS[part]
        endpoints = [[(0x81 + 2 * n, BULK), (0x02 + 2 * n, BULK)] for n in range(ports)]
        super().__init__(0x0403, product, endpoints, release, serial)
        self.kernel_holds = set(range(ports))  # the serial driver
        self.bench = bench
        self.mpsse = False
        self.value = self.direction = 0
        self.base_hz, self.divisor = 6_000_000, 0
        self.fastest_hz = 0
        self.writes = 0
        self.spikes = []
        self.stuck_sdo = None
        self._replies = b""
        self._drive(0, 0)

    def control(self, request_type, request, value, index, data):
        if request == _SET_BITMODE:
            self.mpsse = value >> 8 == 2
            self._drive(0, 0)
        elif request == _RESET:
            self._replies = b""
        return b"\0" * len(data)

    def read(self, endpoint):
        reply, self._replies = self._replies[:510], self._replies[510:]
        return b"\x32\x60" + reply

    def write(self, endpoint, data):
        self.writes += 1
        stream = iter(data if self.mpsse else b"")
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
            pulled_up = self.value | ~self.direction
            self._replies += bytes([pulled_up >> 8 * (opcode == 0x83) & 0xFF])
        elif opcode in (0x11, 0x31):
            for _ in range(1 + next(stream) + (next(stream) << 8)):
                seen = self._shift(f"{next(stream):08b}")
                self._replies += bytes([int(seen, 2)]) * (opcode == 0x31)
        elif opcode == 0x13:
            count = next(stream) + 1
            self._shift(f"{next(stream):08b}"[:count])
        elif opcode == 0x86:
            self.divisor = next(stream) | next(stream) << 8
        elif opcode in (0x8A, 0x8B):
            self.base_hz = 30_000_000 if opcode == 0x8A else 6_000_000
        elif opcode not in (0x85, 0x87, 0x8D, 0x97):
            self._replies += bytes([0xFA, opcode])

    def _selected(self):
        return [select for select in self.bench.chains if self.bench.levels.get(f"AD{3 + select}") == "low"]

    def _shift(self, bits):
        assert self.direction & 3 == 3 and not self.value & 1, "mode 0 needs SCLK and SDI driven, and SCLK low"
        self.fastest_hz = max(self.fastest_hz, self.base_hz / (1 + self.divisor))
        (select,) = self._selected()
        seen = "".join(self.bench.clock(select, bit) for bit in bits)
        return seen if self.stuck_sdo is None else self.stuck_sdo * len(bits)

    def _drive(self, value, direction):
        before = self._selected()
        for n in range(16):
            name = f"A{'DC'[n // 8]}{n % 8}"
            if (self.value & ~value & self.direction & ~direction) >> n & 1 and self.mpsse:
                self.spikes.append(name)
            self.bench.pin(name, "released" if not direction >> n & 1 else "high" if value >> n & 1 else "low")
        self.value, self.direction = value, direction
        for select in set(before) - set(self._selected()):
            self.bench.latch(select)
