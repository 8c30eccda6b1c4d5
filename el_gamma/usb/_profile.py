"""A profile: one board's protocol, as data."""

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

    def packets(self, word: int, number: int) -> list[Packet]:
        """The packets that send one 16-bit word, when `number` writes have gone since the set-up packets."""
        return [*self.before, self.write.encode(word, number), *self.after]
