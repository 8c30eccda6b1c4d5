"""The list of parts, and ways to look one up."""

import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .._base.errors import RefusedError, suggest
from ._chip import Chip, driver_class_of
from ._driver import Driver
from ._spi import SPIDriver
from .ad8385 import AD8385
from .el4543 import EL4543
from .el5325a import EL5325A
from .el5625 import EL5625

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_ENTRY_POINTS = "el_gamma.parts"
_I2C_MODULES = ("max96xx", "buf", "tps6518x")  # imported on first use, so that other boards start quickly
# The table reader knows these parts' channels without a board file. A new part must change how no table is read.
FIRST_PARTS: tuple[type[Chip], ...] = (EL5625, EL5325A, AD8385, EL4543)
_loaded = {chip.part: chip for chip in FIRST_PARTS}


@cache
def built_in_parts() -> dict[str, type[Chip]]:
    for module in (import_module(f"{__package__}.{name}") for name in _I2C_MODULES):
        _loaded.update({part: getattr(module, part) for part in module.__all__})
    return _loaded


def part_named(name: str) -> type[Chip]:
    """Look a part up, among the built-in ones and then those of other packages.

    Args:
        name: Its name or its ordering code, such as "EL5625ILZ-T7".
    """
    marking = name.strip().upper()
    if kind := _marked(marking, _loaded) or _marked(marking, built_in_parts()):
        return kind
    from importlib.metadata import entry_points

    installed = {entry.name.upper(): entry for entry in entry_points(group=_ENTRY_POINTS)}
    if marking in installed:
        return _installed_part(installed[marking])
    raise RefusedError(f"{name!r} is not a known part", fix=suggest(name, [*_loaded, *installed]))


def _marked(marking: str, parts: dict[str, type[Chip]]) -> type[Chip] | None:
    for part, kind in parts.items():
        if marking.startswith(part) and re.fullmatch(
            f"({driver_class_of(kind).ordering_suffix})?", marking[len(part) :]
        ):
            return kind
    return None


def _installed_part(entry: "EntryPoint") -> type[Chip]:
    try:
        driver = entry.load()
        _check_driver(driver, entry.name)
    except Exception as error:  # another package's code can raise anything
        raise RefusedError(
            f"the part {entry.name} is installed, as {entry.value}, but does not load: {error}",
            fix="upgrade its package, or tell its author",
        ) from error
    return type(driver.part, (Chip,), {"__doc__": driver.__doc__}, driver=driver)


def _check_driver(driver: Any, name: str) -> None:
    from ._i2c import I2CDriver

    if not (isinstance(driver, type) and issubclass(driver, I2CDriver | SPIDriver)):
        raise TypeError("it is no subclass of I2CDriver or SPIDriver")
    base, needed = (SPIDriver, ["word_bits", "max_clock_hz", "prefix"])
    if issubclass(driver, I2CDriver):
        base, needed = I2CDriver, ["addresses", "registers", "write"]  # type: ignore[assignment]
    for member in ("part", "template", "channels", "code_bits", "read_keys", *needed):
        if not any(member in vars(kind) for kind in driver.__mro__ if kind not in base.__mro__):
            raise TypeError(f"it has no {member}")
    if driver.part.upper() != name.upper():
        raise TypeError(f"its part is {driver.part}")
    if issubclass(driver, I2CDriver):
        for channel in driver.channels:
            bits = sum(register.mask << register.shift for register in driver.registers if register.name == channel)
            if bits != (1 << driver.code_bits) - 1:
                raise TypeError(f"its registers do not give the {driver.code_bits} bits of {channel}")


def driver_named(part: str) -> type[Driver]:
    return driver_class_of(part_named(part))


def parts_that(can: Callable[[type[Driver]], object]) -> list[str]:
    """For a message that says which parts would do."""
    return sorted(part for part, kind in built_in_parts().items() if can(driver_class_of(kind)))


def decode(part: str, word: int | bytes) -> dict[str, int | float | str]:
    """Explain what was sent to a chip.

    Args:
        part: The part's name.
        word: On SPI, one word. On I2C, a pointer and one register's value, as bytes or as one number.

    Returns:
        The `channel` and `code`, any settings or `action` that it carries, or why it is `undefined`.

    Examples:
        >>> el_gamma.chips.decode("MAX9674", 0x128187)
        {'channel': 'VCOM', 'code': 391, 'action': 'latch'}
    """
    from ._i2c import I2CDriver

    driver = driver_named(part)
    if issubclass(driver, SPIDriver):
        return driver.decode(driver.single_word(word if isinstance(word, int) else int.from_bytes(word)))
    if not issubclass(driver, I2CDriver):
        raise RefusedError(f"the {driver.part} has no serial port, so it has no words")
    size = driver.registers[0].size
    if isinstance(word, int) and 0 <= word < 1 << 8 * (1 + size):
        word = word.to_bytes(1 + size)
    if isinstance(word, int) or len(word) not in (1, 1 + size):
        raise RefusedError(
            f"a write to the {driver.part} is a pointer, then {8 * size} bits for each register",
            fix="give the bytes that follow the address",
        )
    if word[0] in driver.addresses or word[0] >> 1 in driver.addresses:
        raise RefusedError(f"0x{word[0]:02X} is the {driver.part}'s address", fix="give the bytes that follow it")
    return driver.decode(word[0], int.from_bytes(word[1:]) if word[1:] else None)
