"""A commented board file to start from."""

import json
import re
from collections.abc import Mapping, Sequence

from .._base.errors import RefusedError, suggest
from .._base.keys import BadKeyError
from ..chips._driver import Driver
from ..chips._i2c import I2CDriver
from ..chips._parts import driver_named
from .board_file import board_from_text

_HEAD = """\
# The voltages below are examples. Replace them with your board's before you connect it.
format = 1
url = {url}  # sim://, {bus_url}, ftdi://ftdi:232h/1; `gammactl list` shows what is attached
logic_volts = 3.3  # the level that reaches the chips
# clock_hz = {clock_hz}
{descending}# max_step_volts = 0.5  # larger moves are ramped
{sdo_wired}# startup = "gamma.csv"  # the table that `gammactl power up` applies

# [[supplies]]  # one for each supply that the host switches, in power-up order
# name = "analog"
# pin = "GPIO23"
# settle_ms = 20
"""
_DESCENDING = "# descending = {}  # channels that must never rise along this list\n"
_SDO_WIRED = "# sdo_wired = [0]  # selects whose last SDO returns to the host, so that every write is checked\n"
_PANEL = """\
# [panel]  # which channels feed the source driver's taps, for `gammactl design` and `tune`
# levels = 256
# taps = {taps}  # the grey level at each tap
# positive = {positive}
# negative = {negative}
# centre = 7.5  # the volts about which each pair sits
"""
_MAX_TAPS = 9


def board_template(parts: Sequence[str], *, url: str = "sim://", volts: Mapping[str, float] = {}) -> str:
    """The text of a commented board file for these parts. Parts that are made for chains are chained.

    Args:
        parts: The part of each chip.
        url: The adapter.
        volts: Voltages in place of the examples, such as {"refh": 13.5}, for every chip that has the key.
    """
    if not parts:
        raise RefusedError("name at least one part")
    drivers = [driver_named(part) for part in parts]
    _refuse_unused_keys(drivers, volts)
    names = _chip_names(drivers)
    head = _with_volts(_head(drivers, names, url), volts, ["logic_volts"])
    tables = _chip_tables(drivers, names, volts)
    text = "\n".join([head, *tables, *_panel_table(drivers, names)])
    if volts or any(driver.bus == "i2c" for driver in drivers):
        _check(text)
    return text


def _refuse_unused_keys(drivers: Sequence[type[Driver]], volts: Mapping[str, float]) -> None:
    known = ["logic_volts", *(key for driver in drivers for key in driver.voltage_keys)]
    for key in volts:
        if key not in known:
            parts = " or ".join(dict.fromkeys(driver.part for driver in drivers))
            raise RefusedError(f"{key} is no key of the {parts}", fix=suggest(key, known))


def _check(text: str) -> None:
    try:
        board_from_text(text, "the board file", None)
    except RefusedError as error:
        cause = error.__cause__ if isinstance(error.__cause__, BadKeyError) else error  # without the line's number
        is_a_voltage = isinstance(cause, BadKeyError) and cause.path[-1] not in ("part", "address")
        together = ["give the supplies and references together"] if is_a_voltage else []
        raise RefusedError(cause.problem, fix=", so ".join(filter(None, [cause.fix, *together]))) from error


def _with_volts(text: str, volts: Mapping[str, float], keys: Sequence[str]) -> str:
    for key in keys:
        if key in volts:
            line = f"{key} = {float(volts[key])}"
            text, found = re.subn(rf"^(# )?{key} = \S+", line, text, flags=re.MULTILINE)
            if not found:
                text += line + "\n"
    return text


def _chip_names(drivers: Sequence[type[Driver]]) -> list[str]:
    """Each part's usual name, with a number if the name comes more than once."""
    names = [driver.template.name for driver in drivers]
    return [
        f"{name}{names[: place + 1].count(name)}" if names.count(name) > 1 else name for place, name in enumerate(names)
    ]


def _head(drivers: Sequence[type[Driver]], names: Sequence[str], url: str) -> str:
    channels = [f"{name}.{pin}" for name, driver in zip(names, drivers, strict=True) for pin in driver.channels]
    on_a_bus = next((driver for driver in drivers if driver.bus), drivers[0])
    is_on_i2c = on_a_bus.bus == "i2c"
    return _HEAD.format(
        url=json.dumps(url, ensure_ascii=False),
        bus_url="i2c://1" if is_on_i2c else "spidev://0",
        clock_hz=on_a_bus.max_clock_hz if is_on_i2c else 5_000_000,
        descending=_DESCENDING.format(json.dumps(channels[:2])) if len(channels) > 1 else "",
        sdo_wired=_SDO_WIRED if getattr(on_a_bus, "sdo_supply", None) else "",
    )


def _chip_tables(drivers: Sequence[type[Driver]], names: Sequence[str], volts: Mapping[str, float]) -> list[str]:
    tables = []
    select = 0
    addresses: list[int] = []
    for place, driver in enumerate(drivers):
        table = f'[chips.{names[place]}]\npart = "{driver.part}"\n'
        if driver.template.chained and place > 0 and drivers[place - 1] is driver:
            table += (
                f'after = "{names[place - 1]}"  # the chip whose SDO feeds this one; or cs = N for its own select\n'
            )
        elif issubclass(driver, I2CDriver):
            addresses.append(next((one for one in driver.addresses if one not in addresses), driver.addresses[0]))
            choices = " or ".join(f"0x{one:02X}" for one in driver.addresses)
            table += f"address = 0x{addresses[-1]:02X}  # in 7 bits: {choices}\n"
        elif driver.bus:
            table += f"cs = {select}  # the select: CE{select} on a Raspberry Pi, AD{3 + select} on an FTDI adapter\n"
            select += 1
        tables.append(table + _with_volts(driver.template.keys, volts, driver.voltage_keys))
    return tables


def _panel_table(drivers: Sequence[type[Driver]], names: Sequence[str]) -> list[str]:
    """An example on the first chip that has a gamma curve: half of its channels for each polarity."""
    for name, driver in zip(names, drivers, strict=True):
        curve = [channel for channel in driver.channels if channel not in driver.channels_off_the_curve]
        if len(drivers) > 1:
            curve = [f"{name}.{channel}" for channel in curve]
        count = min(len(curve) // 2, _MAX_TAPS)
        if count >= 2:
            taps = [round(255 * tap / (count - 1)) for tap in range(count)]
            positive, negative = json.dumps(curve[:count]), json.dumps(curve[::-1][:count])
            return [_PANEL.format(taps=taps, positive=positive, negative=negative)]
    return []
