"""One module a part, with all that is true of it. `PARTS` has each part's class by its name."""

from ._chip import Chip
from ._parts import PARTS, decode, part_named
from .ad8385 import AD8385
from .el4543 import EL4543
from .el5325a import EL5325A
from .el5625 import EL5625

__all__ = ["AD8385", "EL4543", "EL5325A", "EL5625", "PARTS", "Chip", "decode", "part_named"]
