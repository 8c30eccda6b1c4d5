"""Learning a profile: which device is the board, and which layout is its."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._base.errors import RefusedError
from ..._base.files import PathLike
from ..._boardfile.board_file import BoardFile
from .._capture.devices import Device, read_devices
from .._capture.pcap import Progress
from .._profile.packets import Layout, Packet, Pipe, Profile, value_and_index, varying_positions
from .advice import RECORD_AGAIN
from .conversation import follow
from .diagnosis import diagnose
from .lesson import ADDRESS_NAMES, Lesson, unexercised_addresses, unexercised_bits, width_notes
from .search import Fit, Search
from .sent import CODE_BITS, Sent, read_sent

Ids = tuple[int, int]  # vendor and product

_IDS = re.compile(r"(?:0x)?([0-9a-f]{1,4}):(?:0x)?([0-9a-f]{1,4})")
_LEAST_CHANNELS, _LEAST_CODES = 2, 3
_TRIAL_WORDS = [
    address << CODE_BITS | code for address in range(len(ADDRESS_NAMES)) for code in (0, 0x2B5, 0x54A, 0x7FF)
]
_RECIPIENT_BITS, _TO_AN_INTERFACE = 0x1F, 1  # in a request type


def learn(
    capture: PathLike,
    sent: PathLike,
    *,
    device: str | None = None,
    board: BoardFile | None = None,
    codes: bool = False,
    column: str | int | None = None,
    sheet: str | int | None = None,
    progress: Progress | None = None,
) -> Lesson:
    """Work out a board's protocol from a recording of the vendor's program: `learn("c.pcapng", "sent.csv").save(path)`.

    `capture` is a pcap or pcapng file, which may be gzipped. `sent` is the table of the values that were set, in order.
    `codes`, `column` and `sheet` are as for `read_table`, and `board` is needed only if the table is in volts.
    `device` is "VID:PID", for a capture with no descriptors. `progress` is called with the bytes read and the bytes
    in all. Raises RefusedError unless one layout regenerates every write byte for byte.
    """
    ids = None if device is None else _parse_ids(device)
    values = read_sent(sent, board, codes, column, sheet)
    _refuse_short_table(sent, values)
    devices = read_devices(capture, progress)
    candidates = _likeliest_first(devices, ids)
    misses = []
    for candidate in candidates:
        for indices in _by_shape(candidate):
            search = Search(candidate.sent, indices, values)
            if fits := list(search.fits()):
                return _lesson(f"{capture}, {candidate}", candidate, ids, _only_one(capture, fits), values)
            misses.append((candidate, search.miss))
    raise RefusedError(f"{capture} holds no layout that explains {sent}: {diagnose(candidates, misses, values)}")


def _parse_ids(text: str) -> Ids:
    match = _IDS.fullmatch(text.lower())
    if not match:
        raise RefusedError(f"--device {text}: write the ids in hexadecimal, as VID:PID")
    return int(match[1], 16), int(match[2], 16)


def _refuse_short_table(path: PathLike, values: Sequence[Sent]) -> None:
    if len({one.address for one in values}) < _LEAST_CHANNELS or len({one.code for one in values}) < _LEAST_CODES:
        needs = f"{_LEAST_CHANNELS} channels and {_LEAST_CODES} codes"
        raise RefusedError(f"{path} is too short to learn from: it needs {needs}; {RECORD_AGAIN}")


def _likeliest_first(devices: Sequence[Device], ids: Ids | None) -> list[Device]:
    """The one with the given ids, then the quiet ones, which are also the quickest to search."""
    return sorted(devices, key=lambda device: (device.ids != ids, len(device.distinct)))


def _by_shape(device: Device) -> list[list[int]]:
    """The indices of the packets that travel the same way and are equally long."""
    groups: dict[tuple[Pipe, int], list[int]] = {}
    for n, packet in enumerate(device.sent):
        if n not in device.unread:
            groups.setdefault(packet.shape, []).append(n)
    return [indices for indices in groups.values() if len(indices) >= _LEAST_CODES]


def _only_one(capture: PathLike, fits: Sequence[Fit]) -> Fit:
    """The plainest fit, unless another as plain would send something else."""
    least = min(fit.rank for fit in fits)
    chosen, *rivals = [fit for fit in fits if fit.rank == least]
    for rival in rivals:
        if positions := _disagreement(chosen.layout, rival.layout):
            names = ", ".join(str(chosen.layout.template.pipe.byte_name(at)) for at in positions)
            raise RefusedError(
                f"{capture} fits several layouts, which disagree about byte(s) {names}: its values are too few or "
                f"too regular to tell them apart.\nTo settle it, {RECORD_AGAIN}"
            )
    return chosen


def _disagreement(one: Layout, other: Layout) -> list[int]:
    """The bytes that differ in the first write on which two layouts disagree."""
    for number, word in enumerate(_TRIAL_WORDS):
        contents = [layout.encode(word, number).content for layout in (one, other)]
        if contents[0] != contents[1]:
            return varying_positions(contents)
    return []


def _lesson(source: str, device: Device, given_ids: Ids | None, fit: Fit, values: Sequence[Sent]) -> Lesson:
    vendor_id, product_id = _ids_of(source, device, given_ids)
    talk = follow(source, device, fit, values)
    _refuse_address_like_counter(source, device, fit, values)
    write = fit.layout._replace(template=fit.layout.template._replace(reply=talk.reply))
    interface = _interface_of(device, write.template)
    alternate = device.alternates.get(interface or 0, 0)
    profile = Profile(vendor_id, product_id, interface, write, talk.setup, talk.before, talk.after, alternate)
    notes = talk.notes + width_notes(write, talk.times_counted, values)
    return Lesson(profile, talk.writes, unexercised_addresses(values), unexercised_bits(values), notes)


def _ids_of(source: str, device: Device, given: Ids | None) -> Ids:
    if given and device.ids and given != device.ids:
        raise RefusedError(f"{source} took the values, and its descriptor disagrees with --device; leave that out")
    ids = device.ids or given
    if ids is None:
        raise RefusedError(
            f"{source} is the board, but the capture lacks its descriptor; give its ids with --device VID:PID "
            "(`gammactl list` or Device Manager shows them), or plug it in while recording"
        )
    return ids


def _refuse_address_like_counter(source: str, device: Device, fit: Fit, values: Sequence[Sent]) -> None:
    if _counter_could_be_address(device, fit, values) or _copy_could_be_counter(fit.layout, values):
        raise RefusedError(
            f"{source}: with the channels in order, the address cannot be told from the counter."
            f"\nTo settle it, {RECORD_AGAIN}"
        )


def _counter_could_be_address(device: Device, fit: Fit, values: Sequence[Sent]) -> bool:
    counter = fit.layout.counter
    if counter is None or len(fit.layout.fields) == 1:
        return False
    counts = [counter.place.get(device.sent[n].content) for n in fit.matched]
    offsets = {count - one.address for count, one in zip(counts, values, strict=True)}
    return len(offsets) == 1 and offsets.pop() % 8 < 2  # a block of registers could start there


def _copy_could_be_counter(layout: Layout, values: Sequence[Sent]) -> bool:
    steps = {later.address - earlier.address for earlier, later in pairwise(values)}
    return len(steps) == 1 and any(copy.low == CODE_BITS for copy in layout.copies)


def _interface_of(device: Device, write: Packet) -> int | None:
    if write.pipe.kind == "control" and write.pipe.request_type & _RECIPIENT_BITS == _TO_AN_INTERFACE:
        _, index = value_and_index(write.content)
        return index & 0xFF
    return device.interfaces.get(write.pipe.endpoint)
