"""Saying why no layout fits a capture, and what would really help."""

from collections import Counter as Tally
from collections.abc import Sequence

from .._capture.devices import MOST_DISTINCT, Device
from .._profile.packets import MAX_PACKET_BYTES, varying_positions
from .advice import RECORD_AGAIN, USE_AN_FT232H, unlearnable
from .lesson import unexercised_bits
from .search import Fit, Miss
from .sent import Sent
from .unsupported import LEAST_VALUES, MASK, Habit, find_habit, has_mask

_MOST_EXCEPTIONS = 2


def diagnose(devices: Sequence[Device], misses: Sequence[tuple[Device, Miss]], values: Sequence[Sent]) -> str:
    """The end of the refusal. `devices` come likeliest first, and `misses` are those of every search."""
    if misses:
        device, miss = max(misses, key=lambda pair: pair[1].nearness)
        if miss.partial:
            return f"on {device}, {_about_other_bytes(device, miss.partial, values)}"
        if miss.text:
            otherwise = f"If the table is right, the program cannot be learnt: {USE_AN_FT232H}"
            return f"on {device}, {miss.text}.\n{miss.fix}, or {RECORD_AGAIN}. {otherwise}"
    for device in devices:
        whole_packets = [packet for n, packet in enumerate(device.sent) if n not in device.unread]
        if habit := find_habit(whole_packets, values):
            return f"on {device}, {_about_habit(habit)}"
    return _about_nothing_found(devices, values)


def _about_habit(habit: Habit) -> str:
    if not habit.doubt:
        return unlearnable(habit.text)
    return f"the program {habit.text}.\n{habit.doubt}. If so, a profile cannot describe that: {USE_AN_FT232H}"


def _about_other_bytes(device: Device, partial: Fit, values: Sequence[Sent]) -> str:
    """The writes were found, but something else in them varies."""
    contents = [device.sent[n].content for n in partial.matched]
    remainders = [partial.layout.constants(content) for content in contents]
    if has_mask(remainders, values):
        return unlearnable(MASK)
    unexplained = varying_positions(remainders)
    names = ", ".join(str(partial.layout.template.pipe.byte_name(at)) for at in unexplained[:8])
    samples = bytes(content[unexplained[-1]] for content in contents[:6]).hex(" ")
    found = f"the values are there, but byte(s) {names} also vary ({samples} ...)"
    if _is_thin(values):
        return f"{found}, and the values are too few or too alike to tell how.\nTo settle it, {RECORD_AGAIN}"
    ((usual, _),) = Tally(remainders).most_common(1)
    exceptions = [one.text for one, remainder in zip(values, remainders, strict=True) if remainder != usual]
    if len(exceptions) <= _MOST_EXCEPTIONS:
        return f"{found}: " + unlearnable(f"sends {' and '.join(exceptions)} in another form than the rest")
    return f"{found}: " + unlearnable(
        "adds something that is no steady counter, copy, sum, XOR, or common CRC-8 or CRC-16, "
        "such as a time or a checksum of its own"
    )


def _is_thin(values: Sequence[Sent]) -> bool:
    """Whether the pattern would show more than this table."""
    return len({one.word for one in values}) < LEAST_VALUES or bool(unexercised_bits(values))


def _about_nothing_found(devices: Sequence[Device], values: Sequence[Sent]) -> str:
    written_to = [device for device in devices if device.sent]
    text = f"{len(written_to)} of its {len(devices)} device(s) were sent data, and none of that holds the table's codes"
    unread = [length for device in devices for length in device.unread.values()]
    if any(length > MAX_PACKET_BYTES for length in unread):
        text += f"; packets of over {MAX_PACKET_BYTES} bytes were skipped"
    if any(length <= MAX_PACKET_BYTES for length in unread):
        text += "; some packets were cut short, so raise the capture's snapshot length"
    if busy := [str(device) for device in devices if device.too_busy]:
        text += f"; {', '.join(busy[:3])} had over {MOST_DISTINCT} different packets, and was skipped"
        text += " (if that is the board, keep the recording short)"
    if _is_thin(values):
        return f"{text}.\nCheck the table, or {RECORD_AGAIN}"
    return (
        f"{text}.\nIf the capture missed the board or the typing, {RECORD_AGAIN}. "
        f"If not, the program encodes its values in a way that cannot be learnt: {USE_AN_FT232H}"
    )
