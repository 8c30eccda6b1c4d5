"""The old place of these names, until the backend imports them from _profile."""

from ._profile.packets import Packet, Pipe, Reply, value_and_index

__all__ = ["Packet", "Pipe", "Reply", "value_and_index"]
