"""The host itself: which adapters it has, what is wrong with it, and setting it up to power a panel at boot."""

from .._board.adapters import list_adapters, state_dir
from ._doctor import diagnose
from ._install import install
from ._system_files import write_system_files

__all__ = ["diagnose", "install", "list_adapters", "state_dir", "write_system_files"]
