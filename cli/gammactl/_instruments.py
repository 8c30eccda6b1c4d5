"""The options that name meters and pattern generators, and opening what they name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

import click

from ._common import options
from ._progress import Progress

luminance_options = options(
    click.option("--meter", required=True, metavar="METER", help="spotread://, ca410://PORT, visa://... or a command."),
    click.option(
        "--pattern", required=True, metavar="PATTERN", help="`browser`, or a command that shows the level {grey}."
    ),
)
waiting_options = options(
    click.option("--timeout", default=30.0, show_default=True, help="Seconds that a reading or a pattern may take."),
    click.option("--dwell", default=0.0, metavar="SECONDS", help="Wait this long before each reading."),
)


@contextmanager
def meter_from(
    name: str, quantity: Literal["luminance", "flicker", "volts"], timeout: float, dwell: float, dry_run: bool = False
) -> Iterator[Callable[[], float]]:
    """The meter that --meter names, as a function that takes one reading. A dry run only checks the name."""
    from el_gamma import instruments

    with (
        instruments.open_meter(name, quantity, timeout_s=timeout, dwell_s=dwell, dry_run=dry_run) as meter,
        Progress() as progress,
    ):
        yield lambda: progress.count(meter())


@contextmanager
def pattern_from(
    name: str, timeout: float, levels: int, flicker: bool = False, dry_run: bool = False
) -> Iterator[Callable[[int], object]]:
    """What --pattern names, as a function that shows one of `levels` greys: plain, or as a flicker pattern."""
    from el_gamma import instruments

    from ._web.browser_pattern import browser_pattern, names_the_browser

    if names_the_browser(name):
        with browser_pattern(name, timeout, levels, flicker, dry_run) as show:
            yield show
    else:
        yield instruments.pattern_command(name, timeout)
