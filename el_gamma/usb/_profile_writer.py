"""From a profile to its TOML file."""

from collections.abc import Iterable, Sequence

from .._base.files import PathLike, write_text
from ._layout import Layout, Packet, Pipe, Place
from ._profile import FIXED, Profile


def write_profile(path: PathLike, profile: Profile, notes: Iterable[str] = ()) -> None:
    """Write a profile, with notes as comments at its head."""
    lines = [*(f"# {note}" for note in notes), "format = 1"]
    lines += [f"vendor_id = 0x{profile.vendor_id:04x}", f"product_id = 0x{profile.product_id:04x}"]
    lines += [f"interface = {profile.interface}"] * (profile.interface is not None)
    lines += [f"alternate = {profile.alternate}"] * bool(profile.alternate)
    lines += [f"timeout_ms = {profile.timeout_ms}", "", "[write]", *_layout_lines(profile.write)]
    when = ("once, before the first write", "before each write", "after each write")
    for name, note in zip(FIXED, when, strict=True):
        for packet in getattr(profile, name):
            lines += ["", f"[[{name}]]  # sent {note}", *_packet_lines(packet)]
    write_text(path, "\n".join(lines) + "\n")


def _pipe_lines(pipe: Pipe, head: bytes) -> list[str]:
    if pipe.kind != "control":
        return [f'transfer = "{pipe.kind}"', f"endpoint = 0x{pipe.endpoint:02x}"]
    request = [f"request_type = 0x{pipe.request_type:02x}", f"request = 0x{pipe.request:02x}"]
    return ['transfer = "control"', *request, f"value = 0x{head[1::-1].hex()}", f"index = 0x{head[3:1:-1].hex()}"]


def _packet_lines(packet: Packet, least: int = 0) -> list[str]:
    data = packet.content[packet.pipe.head :]
    shown = data[: max(len(data.rstrip(b"\0")), least)]
    lines = [*_pipe_lines(packet.pipe, packet.content), f'data = "{shown.hex(" ")}"']
    lines += [f"length = {len(data)}  # padded with zeros"] * (shown != data)
    if reply := packet.reply:
        lines.append(f"reply = {{ {', '.join(_pipe_lines(reply.pipe, reply.head))}, length = {reply.length} }}")
    return lines


def _layout_lines(layout: Layout) -> list[str]:
    pipe = layout.template.pipe

    def names(positions: Sequence[int]) -> str:
        return str([pipe.byte_name(at) for at in positions]).replace("'", '"')

    def where(place: Place) -> str:
        return f"bytes = {names(place.positions)}" + f", shift = {place.shift}" * bool(place.shift)

    last = max(at for place in layout.places() for at in place.positions)
    lines = _packet_lines(layout.template, max(0, last + 1 - pipe.head))
    lines.append("fields = [  # which bits of the chip's word go into which bytes, most significant first")
    for low, place, add in layout.fields:
        lines.append(
            f"    {{ bits = [{low + place.width - 1}, {low}], {where(place)}{f', add = {add}' * bool(add)} }},"
        )
    lines.append("]")
    if layout.counter:
        place, start, step = layout.counter
        lines.append(f"counter = {{ {where(place)}, width = {place.width}, start = {start}, step = {step} }}")
    if layout.checksum:
        place, kind, first, last, seed = layout.checksum
        lines.append(f'checksum = {{ {where(place)}, kind = "{kind}", over = {names([first, last])}, seed = {seed} }}')
    return lines
