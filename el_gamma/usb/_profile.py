"""A profile: one board's protocol, as data."""

from typing import NamedTuple

from ._layout import Layout, Packet

MAX_PACKET_BYTES = 1024
FIXED = ("setup", "before", "after")


class Profile(NamedTuple):
    """Get one from `read_profile` or `learn`. Without an `interface`, the one that has the endpoint is used."""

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
        """All that one word takes, when `number` writes have gone since the set-up packets."""
        return [*self.before, self.write.encode(word, number), *self.after]
