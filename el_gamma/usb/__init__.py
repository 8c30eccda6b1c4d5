"""The EL5625 evaluation board's USB protocol as data, and learning it from a capture. No protocol is built in."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._profile.packets import Profile
from ._profile.reading import read_profile
from ._profile.writing import write_profile

if TYPE_CHECKING:
    from ._learning.learn import learn
    from ._learning.lesson import Lesson
    from ._learning.sent import pattern

__all__ = ["Lesson", "Profile", "learn", "pattern", "read_profile", "write_profile"]
_LOADED_ON_USE = {"learn": "._learning.learn", "Lesson": "._learning.lesson", "pattern": "._learning.sent"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """The backend needs only the profile, so the rest loads on first use."""
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LOADED_ON_USE[name], __name__), name)
