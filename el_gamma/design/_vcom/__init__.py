"""Finding the VCOM with the least flicker.

search.py runs one search on a board. belief.py is its method, built on curves.py and readings.py.
per_tap.py searches at each tap's grey, and shifts.py works out how to move the taps so that one VCOM suits all.
"""

from .search import Flicker, find_vcom

__all__ = ["Flicker", "find_vcom"]
