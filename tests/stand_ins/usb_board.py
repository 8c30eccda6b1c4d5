"""A made-up board with a USB controller. It has nothing to do with Intersil's, whose protocol is unpublished."""

from .usb_bus import BULK, INTERRUPT, UsbDevice

PROFILE = """\
format = 1
vendor_id = 0x09aa
product_id = 0x1234

[write]
transfer = "interrupt"
endpoint = 0x02
data = "5a"
length = 8
fields = [{ bits = [15, 0], bytes = [1, 2] }]
reply = { transfer = "interrupt", endpoint = 0x81, length = 8 }

[[setup]]
transfer = "interrupt"
endpoint = 0x02
data = "01 80"
"""


class UsbBoard(UsbDevice):
    """Logs each transfer as (endpoint or control request, data), and obeys PROFILE's writes."""

    def __init__(self, bench=None, serial=None, ids=(0x09AA, 0x1234)):
        endpoints = [[(0x02, INTERRUPT), (0x81, INTERRUPT)], [(0x04, BULK), (0x83, BULK)]]
        super().__init__(*ids, endpoints, serial=serial)
        self.kernel_holds = {0}  # the HID driver
        self.bench = bench
        self.log = []
        self.silent = False

    def write(self, endpoint, data):
        self.log.append((endpoint, data))
        if self.bench and data[0] == 0x5A:
            self.gone = self.bench.broken
            if not self.gone:
                for bit in f"{data[1]:08b}{data[2]:08b}":
                    self.bench.clock(0, bit)
                self.bench.latch(0)

    def read(self, endpoint):
        self.log.append((endpoint, None))
        return None if self.silent else bytes(8)

    def control(self, request_type, request, value, index, data):
        self.log.append(((request_type, request, value, index), None if request_type & 0x80 else data))
        return bytes(len(data))
