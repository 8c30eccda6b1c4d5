"""Why no layout fits a capture, and what would help."""

from collections import Counter as Tally
from collections.abc import Sequence

from ..._base.errors import RefusedError
from .._capture.devices import MAX_DISTINCT, Device
from .._profile.packets import MAX_PACKET_BYTES, varying_positions
from .lesson import unexercised_bits
from .search import Fit, NearMiss
from .sent import SentValue
from .unsupported import MASK, MIN_VALUES, USE_AN_FT232H, find_unsupported_scheme, has_mask, record_again, unsupported

_MAX_EXCEPTIONS = 2


def diagnose(
    devices: Sequence[Device], misses: Sequence[tuple[Device, NearMiss]], values: Sequence[SentValue]
) -> RefusedError:
    """The likeliest cause. `devices` come likeliest first, and `misses` are those of every search."""
    if misses:
        device, miss = max(misses, key=lambda pair: pair[1].score)
        if miss.partial:
            return _unexplained_bytes(device, miss.partial, values)
        if miss.problem:
            otherwise = f"If the table is right, the program cannot be learnt: {USE_AN_FT232H}"
            return RefusedError(f"on {device}, {miss.problem}", fix=f"{miss.fix}, or {record_again()}.\n{otherwise}")
    for device in devices:
        whole_packets = [packet for n, packet in enumerate(device.sent) if n not in device.truncated]
        if scheme := find_unsupported_scheme(whole_packets, values):
            return unsupported(f"on {device},", *scheme)
    return _nothing_found(devices, values)


def _unexplained_bytes(device: Device, partial: Fit, values: Sequence[SentValue]) -> RefusedError:
    """The writes were found, but something else in them varies."""
    contents = [device.sent[n].content for n in partial.matched]
    remainders = [partial.layout.constants(content) for content in contents]
    if has_mask(remainders, values):
        return unsupported(f"on {device},", MASK)
    unexplained = varying_positions(remainders)
    names = partial.layout.template.pipe.byte_names(unexplained[:8])
    samples = bytes(content[unexplained[-1]] for content in contents[:6]).hex(" ")
    found = f"on {device}, the values are there, but byte(s) {names} also vary ({samples} ...)"
    if _is_too_sparse(values):
        return RefusedError(f"{found}, and the values are too few or too alike to tell how", fix=record_again())
    ((usual, _),) = Tally(remainders).most_common(1)
    exceptions = [value.text for value, remainder in zip(values, remainders, strict=True) if remainder != usual]
    if len(exceptions) <= _MAX_EXCEPTIONS:
        return unsupported(f"{found}:", f"sends {' and '.join(exceptions)} in another form than the rest")
    known = "steady counter, copy, sum, XOR, or common CRC-8 or CRC-16"
    return unsupported(f"{found}:", f"adds something that is no {known}, such as a time or a checksum of its own")


def _is_too_sparse(values: Sequence[SentValue]) -> bool:
    """Whether the pattern would show more than this table."""
    return len({value.word for value in values}) < MIN_VALUES or bool(unexercised_bits(values))


def _nothing_found(devices: Sequence[Device], values: Sequence[SentValue]) -> RefusedError:
    written_to = [device for device in devices if device.sent]
    text = f"{len(written_to)} of its {len(devices)} device(s) were sent data, and none of that holds the table's codes"
    lengths = [length for device in devices for length in device.truncated.values()]
    fixes = []
    if any(length > MAX_PACKET_BYTES for length in lengths):
        text += f". Packets of over {MAX_PACKET_BYTES} bytes were skipped"
    if any(length <= MAX_PACKET_BYTES for length in lengths):
        text += ". Some packets were cut short"
        fixes.append("raise the capture's snapshot length")
    if skipped := [str(device) for device in devices if device.skipped]:
        text += f". Over {MAX_DISTINCT} different packets went to {', '.join(skipped[:3])}, which was skipped"
        fixes.append("keep the recording short if that is the board")
    checks = ", and ".join([*fixes, "check the table"])
    if _is_too_sparse(values):
        return RefusedError(text, fix=f"{checks}, or {record_again()}")
    return RefusedError(
        text,
        fix=f"{checks}.\nIf the capture missed the board or the typing, {record_again()}. "
        f"If not, the program encodes its values in a way that cannot be learnt: {USE_AN_FT232H}",
    )
