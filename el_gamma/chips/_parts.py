"""The list of parts, and ways to look one up."""

import re
from collections.abc import Callable

from .._base.errors import RefusedError, suggest
from ._chip import Chip, driver_class_of
from ._driver import Driver
from .ad8385 import AD8385
from .el4543 import EL4543
from .el5325a import EL5325A
from .el5625 import EL5625

PARTS: dict[str, type[Chip]] = {chip.part: chip for chip in (EL5625, EL5325A, AD8385, EL4543)}


def drivers() -> list[type[Driver]]:
    return [driver_class_of(kind) for kind in PARTS.values()]


def part_named(name: str) -> type[Chip]:
    """The part with this name, or with this ordering code, such as "EL5625ILZ-T7"."""
    for part, kind in PARTS.items():
        if re.fullmatch(f"{re.escape(part)}({driver_class_of(kind).ordering_suffix})?", name.strip().upper()):
            return kind
    raise RefusedError(f"{name!r} is not a known part; {suggest(name, PARTS)}")


def driver_named(part: str) -> type[Driver]:
    return driver_class_of(part_named(part))


def parts_that(can: Callable[[type[Driver]], object]) -> list[str]:
    """For a message that says which parts would do."""
    return sorted(driver.part for driver in drivers() if can(driver))


def decode(part: str, word: int) -> dict[str, int | float | str]:
    """Explain a word: `channel` and `code`, the settings that it carries, or why it is `undefined`."""
    driver = driver_named(part)
    if driver.port is None:
        raise RefusedError(f"the {driver.part} has no serial port, so it has no words")
    word, bits = driver.single_word(word), driver.port.word_bits
    if not 0 <= word < 1 << bits:
        raise RefusedError(f"{word:#x} does not fit the {driver.part}'s {bits} bits; give one word at a time")
    return driver.decode(word)
