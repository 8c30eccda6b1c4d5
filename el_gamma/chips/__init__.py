"""One module a part: its facts, its word coding as pure functions, and its driver."""

from .._base.errors import RefusedError, suggest
from ._chip import Chip
from .ad8385 import AD8385
from .el4543 import EL4543
from .el5325a import EL5325A
from .el5625 import EL5625

__all__ = ["AD8385", "EL4543", "EL5325A", "EL5625", "PARTS", "Chip", "decode"]

PARTS: dict[str, type[Chip]] = {chip.part: chip for chip in (EL5625, EL5325A, AD8385, EL4543)}


def _part(name: str) -> type[Chip]:
    if name.upper() not in PARTS:
        raise RefusedError(f"{name!r} is not a known part; {suggest(name, PARTS)}")
    return PARTS[name.upper()]


def decode(part: str, word: int) -> dict[str, int | float | str]:
    """Explain a word: `channel` and `code`, the settings that it carries, or why it is `undefined`."""
    chip = _part(part)
    if not chip.word_bits:
        raise RefusedError(f"the {chip.part} has no serial port, so it has no words")
    if chip.word_bits == 12 and word >> 12 == word & 0xFFF:
        word &= 0xFFF  # sent twice in 24 clocks
    if not 0 <= word < 1 << chip.word_bits:
        raise RefusedError(f"{word:#x} does not fit the {chip.part}'s {chip.word_bits} bits; give one word at a time")
    return chip._decode(word)
