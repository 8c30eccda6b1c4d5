"""From a TOML file to a checked profile. docs/usb.md describes the keys."""

from .._base.files import PathLike
from .._base.keys import Keys, toml_file
from ._layout import CHECKSUMS, CONTROL_BYTES, Checksum, Counter, Field, Layout, Packet, Pipe, Place, Reply
from ._profile import FIXED, MAX_PACKET_BYTES, Profile

_PIPE_KEYS = ("transfer", "endpoint", "request_type", "request", "value", "index", "length")
_PACKET_KEYS = (*_PIPE_KEYS, "data", "reply")


def read_profile(path: PathLike) -> Profile:
    """Read and check a profile."""
    with toml_file(path, ("vendor_id", "product_id", "interface", "alternate", "timeout_ms", "write", *FIXED)) as keys:
        keys.get("write")
        layout = _read_layout(keys.table("write", (*_PACKET_KEYS, "fields", "counter", "checksum")))
        fixed: dict[str, list[Packet]] = {name: [] for name in FIXED}
        for name, packets in fixed.items():
            for table in keys.tables(name, _PACKET_KEYS):
                packets.append(_read_packet(table))
                if layout.starts_as_write(packets[-1]):
                    raise table.error("data", "this is itself a write to the chip, and would move an output; remove it")
        return Profile(
            keys.integer("vendor_id", None, 0, 0xFFFF),
            keys.integer("product_id", None, 0, 0xFFFF),
            keys.integer("interface", None, 0, 255) if "interface" in keys else None,
            layout,
            tuple(fixed["setup"]),
            tuple(fixed["before"]),
            tuple(fixed["after"]),
            keys.integer("alternate", 0, 0, 255),
            keys.integer("timeout_ms", 1000, 1, 60_000),  # to libusb, 0 means for ever
        )


def _read_pipe(keys: Keys, inward: bool) -> tuple[Pipe, bytes]:
    kind = keys.text("transfer", None, ("interrupt", "bulk", "control"))
    for key in ("endpoint",) if kind == "control" else ("request_type", "request", "value", "index"):
        if key in keys:
            raise keys.error(key, f"has no part in a transfer of type {kind}; remove it")
    lowest = 0x80 * inward  # the top bit is the direction
    if kind != "control":
        return Pipe(kind, keys.integer("endpoint", None, lowest + 1, lowest + 15)), b""
    request_type = keys.integer("request_type", None, lowest, lowest + 0x7F)
    if not request_type & 0x60:
        raise keys.error("request_type", "standard requests are the system's; give a class or a vendor request")
    head = b"".join(keys.integer(key, 0, 0, 0xFFFF).to_bytes(2, "little") for key in ("value", "index"))
    return Pipe(kind, 0, request_type, keys.integer("request", None, 0, 255)), head


def _read_packet(keys: Keys) -> Packet:
    pipe, head = _read_pipe(keys, inward=False)
    text = keys.text("data", "")
    try:
        data = bytes.fromhex(text)
    except ValueError:
        raise keys.error("data", 'expected bytes in hexadecimal, such as "02 a0 00"') from None
    data = data.ljust(keys.integer("length", len(data), len(data), MAX_PACKET_BYTES), b"\0")
    if "reply" not in keys:
        return Packet(pipe, head + data)
    reply = keys.table("reply", _PIPE_KEYS)
    return Packet(pipe, head + data, Reply(*_read_pipe(reply, inward=True), reply.integer("length", None, 1, 4096)))


def _read_layout(keys: Keys) -> Layout:
    template = _read_packet(keys)
    positions = {template.pipe.byte_name(at): at for at in range(len(template.content))}
    taken: set[tuple[int, int]] = set()

    def find(table: Keys, key: str, most: int) -> tuple[int, ...]:
        names = table.get(key)
        if not isinstance(names, list) or not 1 <= len(names) <= most:
            raise table.error(key, f"expected a list of 1 to {most} bytes' positions, found {names!r}")
        for name in names:
            if type(name) not in (int, str) or name not in positions:
                also = f", and {', '.join(CONTROL_BYTES)}" * (template.pipe.kind == "control")
                size = len(template.content) - template.pipe.head
                raise table.error(key, f"there is no byte {name!r}; the data has {size}, counted from 0{also}")
        return tuple(positions[name] for name in names)

    def place(table: Keys, width: int | None = None, most: int = 2) -> Place:
        at = find(table, "bytes", most)
        shift = table.integer("shift", 0, 0, 8 * len(at) - 1)
        found = Place(at, width or table.integer("width", 8 * len(at) - shift, 1), shift)
        if shift + found.width > 8 * len(at):
            raise table.error("bytes", f"{found.width} bits shifted by {shift} do not fit in {len(at)} byte(s)")
        for bit in found.bits():
            if bit in taken:
                raise table.error("bytes", f"bit {bit[1]} of byte {template.pipe.byte_name(bit[0])} is used twice")
            taken.add(bit)
        return found

    fields = []
    for table in keys.tables("fields", ("bits", "bytes", "shift", "add")):
        if len(ends := table.items("bits", int)) != 2 or not 0 <= min(ends) <= max(ends) <= 15:
            raise table.error("bits", "expected the word's highest and lowest bit, such as [15, 11]")
        fields.append(Field(min(ends), place(table, max(ends) - min(ends) + 1, 3), table.integer("add", 0, 0, 1)))
    if sorted(field.low + n for field in fields for n in range(field.place.width)) != list(range(16)):
        raise keys.error("fields", "each of the word's 16 bits must be in exactly one field")
    counter = checksum = None
    if "counter" in keys:
        table = keys.table("counter", ("bytes", "shift", "width", "start", "step"))
        counter = Counter(place(table), table.integer("start", 0, 0, 0xFFFF), table.integer("step", 1, -0xFFFF, 0xFFFF))
    if "checksum" in keys:
        table = keys.table("checksum", ("bytes", "kind", "over", "seed"))
        if len(over := find(table, "over", 2)) != 2 or over[0] > over[1]:
            raise table.error("over", "expected the first and the last byte that it covers")
        own, kind = place(table), table.text("kind", None, CHECKSUMS)
        checksum = Checksum(own, kind, over[0], over[1], table.integer("seed", 0, 0, (1 << own.width) - 1))
    return Layout(template, tuple(fields), counter, checksum)
