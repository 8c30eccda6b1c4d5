"""From a profile to its TOML file."""

from collections.abc import Iterable, Sequence

from ..._base.files import PathLike, write_text
from .packets import Checksum, Counter, Field, Layout, Packet, Pipe, Place, Profile, value_and_index


def write_profile(path: PathLike, profile: Profile, notes: Iterable[str] = ()) -> None:
    """Write a profile as a TOML file that `read_profile` reads.

    Args:
        path: The file.
        profile: The profile.
        notes: Lines that become comments at its head.
    """
    lines = [f"# {line}" for note in notes for line in note.splitlines() or [""]]
    lines += ["format = 1", *_device_lines(profile)]
    lines += ["", "[write]", *_layout_lines(profile.write)]
    for heading, packets in (
        ("[[setup]]  # sent once, before the first write", profile.setup),
        ("[[before]]  # sent before each write", profile.before),
        ("[[after]]  # sent after each write", profile.after),
    ):
        for packet in packets:
            lines += ["", heading, *_packet_lines(packet)]
    write_text(path, "\n".join(lines) + "\n")


def _device_lines(profile: Profile) -> list[str]:
    lines = [f"vendor_id = 0x{profile.vendor_id:04x}", f"product_id = 0x{profile.product_id:04x}"]
    if profile.interface is not None:
        lines.append(f"interface = {profile.interface}")
    if profile.alternate:
        lines.append(f"alternate = {profile.alternate}")
    return [*lines, f"timeout_ms = {profile.timeout_ms}"]


def _layout_lines(layout: Layout) -> list[str]:
    pipe = layout.template.pipe
    last_used = max(at for place in layout.places() for at in place.positions)
    lines = _packet_lines(layout.template, min_shown=last_used + 1 - pipe.head)
    lines.append("fields = [  # which bits of the chip's word go into which bytes, most significant first")
    lines += [f"    {_field(field, pipe)}," for field in layout.fields]
    lines.append("]")
    if layout.copies:
        lines.append("copies = [  # where they are repeated")
        lines += [f"    {_field(copy, pipe)}," for copy in layout.copies]
        lines.append("]")
    if layout.counter:
        lines.append(f"counter = {_counter(layout.counter, pipe)}")
    if layout.checksum:
        lines.append(f"checksum = {_checksum(layout.checksum, pipe)}")
    return lines


def _packet_lines(packet: Packet, min_shown: int = 0) -> list[str]:
    """Trailing zeros are left to `length`, except in the first `min_shown` bytes of the data."""
    data = packet.data
    shown = data[: max(len(data.rstrip(b"\0")), min_shown)]
    lines = [*_pipe_keys(packet.pipe, packet.content), f'data = "{shown.hex(" ")}"']
    if shown != data:
        lines.append(f"length = {len(data)}  # padded with zeros")
    if packet.stamp:
        lines.append("counted = true  # it takes the next number of the write's counter")
        if packet.stamp.checksum:
            lines.append(f"checksum = {_checksum(packet.stamp.checksum, packet.pipe)}")
    if reply := packet.reply:
        keys = [*_pipe_keys(reply.pipe, reply.head), f"length = {reply.length}"]
        lines.append(f"reply = {_inline(keys)}")
    return lines


def _pipe_keys(pipe: Pipe, head: bytes) -> list[str]:
    if pipe.kind != "control":
        return [f'transfer = "{pipe.kind}"', f"endpoint = 0x{pipe.endpoint:02x}"]
    value, index = value_and_index(head)
    return [
        'transfer = "control"',
        f"request_type = 0x{pipe.request_type:02x}",
        f"request = 0x{pipe.request:02x}",
        f"value = 0x{value:04x}",
        f"index = 0x{index:04x}",
    ]


def _field(field: Field, pipe: Pipe) -> str:
    keys = [f"bits = [{field.low + field.place.width - 1}, {field.low}]", *_place_keys(field.place, pipe)]
    if field.add:
        keys.append(f"add = {field.add}")
    if field.invert:
        keys.append("invert = true")
    return _inline(keys)


def _counter(counter: Counter, pipe: Pipe) -> str:
    keys = _place_keys(counter.place, pipe)
    keys += [f"width = {counter.place.width}", f"start = {counter.start}", f"step = {counter.step}"]
    if counter.lowest:
        keys.append(f"lowest = {counter.lowest}")
    return _inline(keys)


def _checksum(checksum: Checksum, pipe: Pipe) -> str:
    keys = _place_keys(checksum.place, pipe)
    keys += [f'kind = "{checksum.kind}"', f"over = {_byte_list([checksum.first, checksum.last], pipe)}"]
    if crc := checksum.crc:
        keys += [f"polynomial = 0x{crc.polynomial:02x}", f"seed = 0x{checksum.seed:02x}"]
        if crc.reflected:
            keys.append("reflected = true")
        if crc.final_xor:
            keys.append(f"final_xor = 0x{crc.final_xor:02x}")
    else:
        keys.append(f"seed = {checksum.seed}")
    return _inline(keys)


def _place_keys(place: Place, pipe: Pipe) -> list[str]:
    keys = [f"bytes = {_byte_list(place.positions, pipe)}"]
    if place.shift:
        keys.append(f"shift = {place.shift}")
    return keys


def _byte_list(positions: Sequence[int], pipe: Pipe) -> str:
    names = map(pipe.byte_name, positions)
    return "[" + ", ".join(f'"{name}"' if isinstance(name, str) else str(name) for name in names) + "]"


def _inline(keys: Sequence[str]) -> str:
    return "{ " + ", ".join(keys) + " }"
