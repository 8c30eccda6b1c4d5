"""Learning a profile: which device is the board, and which layout is its."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._base.errors import RefusedError, by_interface
from ..._base.files import PathLike
from ..._boardfile.board_file import BoardFile
from .._capture.devices import Device, read_devices
from .._capture.pcap import Progress
from .._profile.packets import Layout, Packet, Pipe, Profile, value_and_index, varying_positions
from .conversation import classify_packets
from .diagnosis import diagnose
from .lesson import ADDRESS_NAMES, Lesson, unexercised_addresses, unexercised_bits, width_notes
from .search import Fit, LayoutSearch
from .sent import CODE_BITS, SentValue, read_sent
from .unsupported import record_again

Ids = tuple[int, int]  # vendor and product

_IDS = re.compile(r"(?:0x)?([0-9a-f]{1,4}):(?:0x)?([0-9a-f]{1,4})")
_MIN_CHANNELS, _MIN_CODES = 2, 3
_TEST_WORDS = [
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
    range: str | None = None,
    unit: str | None = None,
    progress: Progress | None = None,
) -> Lesson:
    """Work out a board's protocol from a recording of the vendor's program.

    Args:
        capture: A pcap or pcapng file, which may be gzipped.
        sent: The table of the values that were set, in order. What its reader assumes is logged as a warning.
        device: The board's ids as "VID:PID", for a capture with no descriptors.
        board: The board file. It is needed only if the table is in volts.
        codes: As for `read_table`.
        column: As for `read_table`.
        sheet: As for `read_table`.
        range: As for `read_table`.
        unit: As for `read_table`.
        progress: Is called with the bytes read, and the bytes in all.

    Returns:
        The profile with its caveats. `Lesson.save` writes it.

    Raises:
        RefusedError: No layout regenerates every write byte for byte, or several that disagree do.
    """
    ids = None if device is None else _parse_ids(device)
    values = read_sent(sent, board, codes=codes, column=column, sheet=sheet, range=range, unit=unit)
    _reject_short_table(sent, values)
    devices = read_devices(capture, progress)
    candidates = _likeliest_first(devices, ids)
    misses = []
    for candidate in candidates:
        for indices in _by_shape(candidate):
            search = LayoutSearch(candidate.sent, indices, values)
            if fits := list(search.fits()):
                return _lesson(f"{capture}, {candidate}", candidate, ids, _unambiguous_fit(capture, fits), values)
            misses.append((candidate, search.miss))
    cause = diagnose(candidates, misses, values)
    raise RefusedError(f"{capture} holds no layout that explains {sent}: {cause.problem}", fix=cause.fix)


def _parse_ids(text: str) -> Ids:
    match = _IDS.fullmatch(text.lower())
    if not match:
        raise RefusedError(f"the device {text} is no pair of ids", fix="write them in hexadecimal, as VID:PID")
    return int(match[1], 16), int(match[2], 16)


def _reject_short_table(path: PathLike, values: Sequence[SentValue]) -> None:
    if len({value.address for value in values}) < _MIN_CHANNELS or len({value.code for value in values}) < _MIN_CODES:
        needs = f"{_MIN_CHANNELS} channels and {_MIN_CODES} codes"
        raise RefusedError(f"{path} is too short to learn from: it needs {needs}", fix=record_again())


def _likeliest_first(devices: Sequence[Device], ids: Ids | None) -> list[Device]:
    """The one with the given ids, then the quiet ones, which are also the quickest to search."""
    return sorted(devices, key=lambda device: (device.ids != ids, len(device.distinct)))


def _by_shape(device: Device) -> list[list[int]]:
    """The indices of the packets that travel the same way and are equally long."""
    groups: dict[tuple[Pipe, int], list[int]] = {}
    for n, packet in enumerate(device.sent):
        if n not in device.truncated:
            groups.setdefault(packet.shape, []).append(n)
    return [indices for indices in groups.values() if len(indices) >= _MIN_CODES]


def _unambiguous_fit(capture: PathLike, fits: Sequence[Fit]) -> Fit:
    """The simplest fit, unless another as simple would send something else."""
    best_rank = min(fit.rank for fit in fits)
    chosen, *rivals = [fit for fit in fits if fit.rank == best_rank]
    for rival in rivals:
        if positions := _disagreement(chosen.layout, rival.layout):
            names = chosen.layout.template.pipe.byte_names(positions)
            raise RefusedError(
                f"{capture} fits several layouts, which disagree about byte(s) {names}: its values are too few or "
                "too regular to tell them apart",
                fix=record_again(),
            )
    return chosen


def _disagreement(one: Layout, other: Layout) -> list[int]:
    """The bytes that differ in the first write on which two layouts disagree."""
    for number, word in enumerate(_TEST_WORDS):
        contents = [layout.encode(word, number).content for layout in (one, other)]
        if contents[0] != contents[1]:
            return varying_positions(contents)
    return []


def _lesson(source: str, device: Device, given_ids: Ids | None, fit: Fit, values: Sequence[SentValue]) -> Lesson:
    vendor_id, product_id = _ids_of(source, device, given_ids)
    conversation = classify_packets(source, device, fit, values)
    _reject_address_like_counter(source, device, fit, values)
    write = fit.layout._replace(template=fit.layout.template._replace(reply=conversation.reply))
    interface = _interface_of(device, write.template)
    alternate = device.alternates.get(interface or 0, 0)
    profile = Profile(
        vendor_id, product_id, interface, write, conversation.setup, conversation.before, conversation.after, alternate
    )
    notes = conversation.notes + width_notes(write, conversation.times_counted, values)
    return Lesson(profile, conversation.writes, unexercised_addresses(values), unexercised_bits(values), notes)


def _ids_of(source: str, device: Device, given: Ids | None) -> Ids:
    if given and device.ids and given != device.ids:
        raise RefusedError(
            f"{source} took the values, and its descriptor disagrees with the ids that were given", fix="leave them out"
        )
    ids = device.ids or given
    if ids is None:
        give_ids = by_interface(
            script='pass its ids as device="VID:PID"',
            prompt="give its ids with --device VID:PID (`gammactl list` or Device Manager shows them)",
        )
        problem = f"{source} is the board, but the capture lacks its descriptor"
        raise RefusedError(problem, fix=f"{give_ids}, or plug it in while recording")
    return ids


def _reject_address_like_counter(source: str, device: Device, fit: Fit, values: Sequence[SentValue]) -> None:
    if _counter_could_be_address(device, fit, values) or _copy_could_be_counter(fit.layout, values):
        raise RefusedError(
            f"{source}: with the channels in order, the address cannot be told from the counter", fix=record_again()
        )


def _counter_could_be_address(device: Device, fit: Fit, values: Sequence[SentValue]) -> bool:
    counter = fit.layout.counter
    if counter is None or len(fit.layout.fields) == 1:
        return False
    counts = [counter.place.get(device.sent[n].content) for n in fit.matched]
    offsets = {count - value.address for count, value in zip(counts, values, strict=True)}
    return len(offsets) == 1 and offsets.pop() % 8 < 2  # a block of registers could start there


def _copy_could_be_counter(layout: Layout, values: Sequence[SentValue]) -> bool:
    steps = {later.address - earlier.address for earlier, later in pairwise(values)}
    return len(steps) == 1 and any(copy.low == CODE_BITS for copy in layout.copies)


def _interface_of(device: Device, write: Packet) -> int | None:
    if write.pipe.kind == "control" and write.pipe.request_type & _RECIPIENT_BITS == _TO_AN_INTERFACE:
        _, index = value_and_index(write.content)
        return index & 0xFF
    return device.interfaces.get(write.pipe.endpoint)
