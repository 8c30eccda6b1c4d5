"""One module for each part or family, with all that is true of it. `PARTS` has each built-in part by its name."""

from typing import TYPE_CHECKING

from ._chip import Chip
from ._parts import built_in_parts, decode, part_named
from .ad8385 import AD8385
from .el4543 import EL4543
from .el5325a import EL5325A
from .el5625 import EL5625

if TYPE_CHECKING:
    from .buf import BUF08821, BUF08832, BUF16820, BUF16821, BUF20800, BUF20820
    from .max96xx import MAX9669, MAX9672, MAX9673, MAX9674
    from .tps6518x import TPS65185, TPS65186

    PARTS: dict[str, type[Chip]]

__all__ = [
    "AD8385",
    "BUF08821",
    "BUF08832",
    "BUF16820",
    "BUF16821",
    "BUF20800",
    "BUF20820",
    "EL4543",
    "EL5325A",
    "EL5625",
    "MAX9669",
    "MAX9672",
    "MAX9673",
    "MAX9674",
    "PARTS",
    "TPS65185",
    "TPS65186",
    "Chip",
    "decode",
    "part_named",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return built_in_parts() if name == "PARTS" else built_in_parts()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
