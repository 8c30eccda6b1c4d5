"""Finding the VCOM with the least flicker.

search.py runs one search on a board. particle_filter.py is its method, built on curves.py and likelihood.py.
per_tap.py searches at each tap's grey, and shifts.py works out how to move the taps so that one VCOM suits all.
"""

from .search import Flicker, find_vcom

__all__ = ["Flicker", "find_vcom"]
