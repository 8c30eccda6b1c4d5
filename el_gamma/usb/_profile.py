"""A profile: one board's protocol, as data."""

from collections.abc import Sequence
from typing import NamedTuple

from ._layout import Layout, Packet

MAX_PACKET_BYTES = 1024
MAX_REPLY_BYTES = 4096


class Profile(NamedTuple):
    """How to speak to one kind of USB board. Get one from `read_profile`, or from `learn`.

    `vendor_id` and `product_id` find the board. `write` is the packet that carries a word to the chip. The `setup`
    packets are sent once, before the first write, and `before` and `after` go around each write.
    `interface` and `alternate` choose the USB interface; without one, the one that has the write's endpoint is used.
    """

    vendor_id: int
    product_id: int
    interface: int | None
    write: Layout
    setup: tuple[Packet, ...] = ()
    before: tuple[Packet, ...] = ()
    after: tuple[Packet, ...] = ()
    alternate: int = 0
    timeout_ms: int = 1000

    def setup_packets(self) -> list[Packet]:
        """The `setup` packets as they are sent, with the counter in those that share it."""
        return stamped(self.setup, 0)

    def packets(self, word: int, number: int) -> list[Packet]:
        """The packets that send one 16-bit word, when `number` writes have gone since the set-up packets."""
        counted_for_each_word = _counted(self.before) + 1 + _counted(self.after)
        first = _counted(self.setup) + number * counted_for_each_word
        at_write = first + _counted(self.before)
        return [*stamped(self.before, first), self.write.encode(word, at_write), *stamped(self.after, at_write + 1)]


def _counted(packets: Sequence[Packet]) -> int:
    return len([packet for packet in packets if packet.stamp])


def stamped(packets: Sequence[Packet], number: int) -> list[Packet]:
    """The packets as they are sent, when `number` have been counted before them."""
    ready = []
    for packet in packets:
        if packet.stamp:
            ready.append(Packet(packet.pipe, packet.stamp.applied(packet.content, number), packet.reply))
            number += 1
        else:
            ready.append(packet)
    return ready
