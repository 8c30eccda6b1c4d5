"""Finding the VCOM with the least flicker."""

from .search import Flicker, find_vcom

__all__ = ["Flicker", "find_vcom"]
