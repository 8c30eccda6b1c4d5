"""VCOM: `find_vcom` finds the least flicker at one grey, and `find_kickback` makes one VCOM suit every grey."""

from ._vcom import Flicker, find_vcom
from ._vcom.per_tap import Kickback, TapVcom, find_kickback

__all__ = ["Flicker", "Kickback", "TapVcom", "find_kickback", "find_vcom"]
