"""Made-up boards' protocols, and captures of them, written apart from the code that reads them."""

import functools
import operator
import random
import struct

import el_gamma
from boards import EL5625, write_board, write_csv
from el_gamma import usb
from stand_ins.usb_board import UsbBoard

KINDS = {"interrupt": 1, "control": 2, "bulk": 3}
CHANNELS = [*"ABCDEFGHIJKLMNOPQR", "VCOM"]
PATTERN = list(usb.pattern().items())
LEARN = ("usb", "learn", "c.pcapng", "--sent", "sent.csv", "-o", "p.toml")


class Protocol:
    """A transfer is (endpoint or (request type, request, value, index), data), with data None for a read."""

    def __init__(self, rng):
        self.kind = rng.choice(["interrupt", "bulk", "report", "vendor"])
        self.length = rng.choice([8, 9, 16, 64])
        self.constants = [rng.randrange(0x80, 0x100)] + [rng.choice([0, rng.randrange(256)]) for _ in range(7)]
        self.whole, self.order = rng.random() < 0.5, rng.choice(["big", "little"])
        self.shift, self.first_address = rng.choice([0, 0, 5]), rng.choice([0, 0, 1])
        pieces = ["word", "address", "counter", "spare"]
        rng.shuffle(pieces)
        self.at, place = {}, rng.randint(1, 2)
        for piece in pieces:
            self.at[piece] = place
            place += 1 + (piece == "word")
        self.counter = rng.choice([None, rng.randrange(256), 250])
        self.checksum = rng.choice([None, "sum", "xor", "negative"])
        self.checksum_at = rng.choice([7, self.length - 1])
        self.pipe = {"interrupt": 0x02, "bulk": 0x04, "report": (0x21, 9, 0x0200, 0)}.get(self.kind, (0x40, 7, 0, 0))
        reply = {"interrupt": 0x81, "bulk": 0x83, "report": (0xA1, 1, 0x0100, 0)}.get(self.kind, (0xC0, 8, 0, 0))
        self.reply = [(reply, None)] * rng.randint(0, 1)
        self.setup = [self.fixed(n + 1) for n in range(rng.randint(0, 3))]
        self.after = [self.fixed(0x70)] * rng.randint(0, 1)

    def fixed(self, opcode):
        return self.pipe, bytes([opcode, opcode + 1]).ljust(self.length, b"\0")

    def write(self, address, code, number):
        data = bytearray(self.constants).ljust(self.length, b"\0")
        if self.kind == "vendor" and self.whole:  # the word rides in wValue
            return [((0x40, 7, address << 11 | code, 0), b""), *self.reply, *self.after]
        value = address << 11 | code if self.whole else code << self.shift
        data[self.at["word"] : self.at["word"] + 2] = value.to_bytes(2, self.order)
        if not self.whole:
            data[self.at["address"]] = address + self.first_address
        if self.counter is not None:
            data[self.at["counter"]] = (self.counter + number) % 256
        if self.checksum:
            covered = data[: self.checksum_at]
            total = {"sum": sum(covered), "negative": -sum(covered), "xor": functools.reduce(operator.xor, covered)}
            data[self.checksum_at] = total[self.checksum] % 256
        return [(self.pipe, bytes(data)), *self.reply, *self.after]

    def session(self, values):
        writes = (self.write(CHANNELS.index(name), code, n) for n, (name, code) in enumerate(values))
        return self.setup + [transfer for write in writes for transfer in write]


def plain(**changes):
    protocol = Protocol(random.Random(0))
    vars(protocol).update(kind="interrupt", pipe=0x02, length=8, constants=[0xA5, 0, 0, 0, 0, 0, 0, 0], whole=True)
    vars(protocol).update(order="big", shift=0, first_address=0, at={"word": 3, "address": 2, "counter": 1})
    vars(protocol).update(counter=None, checksum=None, checksum_at=7, reply=[], setup=[], after=[])
    vars(protocol).update(changes)
    return protocol


def descriptor(vendor, product):
    return (0x80, 6, 0x0100, 0), struct.pack("<BBH4BHHH4B", 18, 1, 0x200, 0, 0, 0, 64, vendor, product, 1, 0, 0, 0, 1)


def records(link, device, transfer, number=1, old_usbpcap=False):
    """A transfer's submission and completion."""
    pipe, data = transfer
    control = isinstance(pipe, tuple)
    inward = bool((pipe[0] if control else pipe) & 0x80)
    data = b"\x01" * 8 if data is None else data
    kind = KINDS["control" if control else "bulk" if pipe in (0x04, 0x83) else "interrupt"]
    setup = struct.pack("<BBHHH", *pipe, len(data)) if control else b""
    endpoint, down, up = 0x80 * inward if control else pipe, b"" if inward else data, data if inward else b""
    if link != 249:
        for event, payload in ((b"S", down), (b"C", up)):
            flags = 0 if control and event == b"S" else ord("-"), 0
            tail = 0, 0, -115 * (event == b"S"), len(data), len(payload), setup
            header = struct.pack("<QcBBBHBBqiiII8s", number, event, kind, endpoint, device, 1, *flags, *tail)
            yield header + bytes(16 * (link == 220)) + payload
        return
    stages = [(0, 0, setup + down), (1, 3, up)]
    if control and old_usbpcap:
        stages = [(0, 0, setup), *[(int(inward), 1, data)] * bool(data), (1, 2, b"")]
    for info, stage, payload in stages:
        header = struct.pack("<HQIHBHHBBI", 27 + control, number, 0, 9, info, 1, device, endpoint, kind, len(payload))
        yield header + bytes([stage]) * control + payload


def pcap(link, packets):
    yield struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link)
    for packet in packets:
        yield struct.pack("<IIII", 0, 0, len(packet), len(packet)) + packet


def pcapng(link, packets):
    """The USB interface is the second, after an Ethernet one with a packet of its own."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    yield block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    yield block(1, struct.pack("<HHI", 1, 0, 0)) + block(1, struct.pack("<HHI", link, 0, 0))
    yield block(6, struct.pack("<5I", 0, 0, 0, 60, 60) + bytes(range(60)))
    for packet in packets:
        yield block(6, struct.pack("<5I", 1, 0, 0, len(packet), len(packet)) + packet)


def save(path, transfers, link=249, container=pcapng, ids=(0x09AA, 0x1234), noise=2, old_usbpcap=False):
    """The board is device 7. After each of its transfers come `noise` from a mouse and a busy disk."""
    rng = random.Random(1)

    def packets():
        yield from records(link, 3, descriptor(0x046D, 0xC077))
        for n, transfer in enumerate([descriptor(*ids), *transfers] if ids else transfers):
            yield from records(link, 7, transfer, n + 10, old_usbpcap)
            for k in range(noise):
                yield from records(link, *((3, (0x81, rng.randbytes(4))) if k % 2 else (4, (0x04, rng.randbytes(31)))))

    with open(path, "wb") as file:
        file.writelines(container(link, packets()))
    return path


def record(protocol, values=PATTERN, sent=None, **how):
    """Save the files that LEARN names, from a protocol or from a list of transfers."""
    write_csv(sent or values, "sent.csv", "code")
    save("c.pcapng", protocol if isinstance(protocol, list) else protocol.session(values), **how)


def replay(usb_bus, values):
    """What a board gets when these values are set through the profile that LEARN wrote."""
    device = usb_bus.plug(UsbBoard())
    with el_gamma.open_board(write_board(EL5625), url="usb://p.toml") as board:
        for name, code in values:
            board[name].code = code
    return device.log


def crc(data, width, polynomial, start=0, reflected=False, final=0):
    """By long division, a bit at a time."""
    register = start
    for byte in data:
        for n in range(8) if reflected else range(7, -1, -1):
            overflows = (register >> (width - 1)) ^ (byte >> n & 1)
            register = (register << 1) % (1 << width)
            if overflows:
                register ^= polynomial
    if reflected:
        register = int(f"{register:0{width}b}"[::-1], 2)
    return register ^ final


def addressed(values):
    return [(CHANNELS.index(name), int(code)) for name, code in values]


def out(data, length=16):
    """A transfer to the interrupt endpoint, padded with zeros."""
    return 0x02, bytes(data).ljust(length, b"\0")


def fresh_values(count=40):
    """Values that no capture held, with the ends of the range among them."""
    rng = random.Random(2)
    return [(rng.choice(CHANNELS), rng.choice([0, 2047, rng.randrange(2048)])) for _ in range(count)]
