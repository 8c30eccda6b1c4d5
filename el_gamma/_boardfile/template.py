"""A commented board file to start from."""

import json
from collections.abc import Sequence

from .._base.errors import RefusedError
from ..chips._driver import Driver
from ..chips._parts import driver_named

_HEAD = """\
# The voltages below are examples. Replace them with your board's before you connect it.
format = 1
url = {url}  # sim://, spidev://0, ftdi://ftdi:232h/1; `gammactl list` shows what is attached
logic_volts = 3.3  # the level that reaches the chips
# clock_hz = 5000000
# descending = ["{first}", "{second}"]  # channels that must never rise along this list
# max_step_volts = 0.5  # larger moves are ramped
# startup = "gamma.csv"  # the table that `gammactl power up` applies

# [[supplies]]  # one for each supply that the host switches, in power-up order
# name = "analog"
# pin = "GPIO23"
# settle_ms = 20
"""


def board_template(parts: Sequence[str], *, url: str = "sim://") -> str:
    """The text of a commented board file for these parts. Parts that are made for chains are chained."""
    if not parts:
        raise RefusedError("name at least one part")
    drivers = [driver_named(part) for part in parts]
    names = _chip_names(drivers)
    return "\n".join([_head(drivers, names, url), *_chip_tables(drivers, names)])


def _chip_names(drivers: Sequence[type[Driver]]) -> list[str]:
    """Each part's usual name, with a number if the part comes more than once."""
    names = []
    for place, driver in enumerate(drivers):
        name = driver.template.name
        if drivers.count(driver) > 1:
            name += str(drivers[: place + 1].count(driver))
        names.append(name)
    return names


def _head(drivers: Sequence[type[Driver]], names: Sequence[str], url: str) -> str:
    channels = [f"{name}.{pin}" for name, driver in zip(names, drivers, strict=True) for pin in driver.channels]
    first, second, *_ = [*channels, "A", "B"]
    return _HEAD.format(url=json.dumps(url, ensure_ascii=False), first=first, second=second)


def _chip_tables(drivers: Sequence[type[Driver]], names: Sequence[str]) -> list[str]:
    tables = []
    select = 0
    for place, driver in enumerate(drivers):
        table = f'[chips.{names[place]}]\npart = "{driver.part}"\n'
        if driver.template.chained and place > 0 and drivers[place - 1] is driver:
            table += (
                f'after = "{names[place - 1]}"  # the chip whose SDO feeds this one; or cs = N for its own select\n'
            )
        elif driver.port:
            table += f"cs = {select}  # the select: CE{select} on a Raspberry Pi, AD{3 + select} on an FTDI adapter\n"
            select += 1
        tables.append(table + driver.template.keys)
    return tables
