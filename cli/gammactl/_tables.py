"""The options that say how to read a table."""

import functools
from collections.abc import Callable
from typing import Any

import click

from ._common import codes_option, keep_option, options

sheet_option = click.option("--sheet", help="The sheet of a workbook, by name or number.")
range_option = click.option("--range", metavar="B3:C20", help="Read only these cells, of a text file too.")
unit_option = click.option("--unit", metavar="V|mV|code|hex", help="What the numbers are. It overrules any title.")
_READING_OPTIONS = {
    "codes": codes_option,
    "column": click.option("--column", help="The column of values, by title, letter or number."),
    "channels": click.option("--channels", metavar="A-R", help="For a list of bare values: whose they are, in order."),
    "sheet": sheet_option,
    "range": range_option,
    "unit": unit_option,
    "keep": keep_option,
}


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add these options, and hand them to the command as `reading`: the keyword arguments of `read_table`."""

    @functools.wraps(command)
    def with_reading(*arguments: Any, **given: Any) -> Any:
        reading = {name: given.pop(name) for name in _READING_OPTIONS}
        return command(*arguments, reading=reading, **given)

    return options(*_READING_OPTIONS.values())(with_reading)


measurement_options = options(
    sheet_option,
    range_option,
    click.option("--unit", metavar="grey|%|V|mV|Vpp", help="What the levels are. It overrules any title."),
)
