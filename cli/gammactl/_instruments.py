"""The options that name meters and pattern generators, and opening what they name."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Literal

import click

import el_gamma

from ._common import options
from ._progress import Progress

if TYPE_CHECKING:
    from el_gamma.instruments import Meter

luminance_options = options(
    click.option(
        "--meter", required=True, metavar="METER", help="spotread://, ca410://PORT, visa://..., sim:// or a command."
    ),
    click.option(
        "--pattern",
        required=True,
        metavar="PATTERN",
        help="`browser`, sim://, or a command that shows the level {grey}.",
    ),
)
timeout_option = click.option(
    "--timeout", default=30.0, show_default=True, help="Seconds that a reading or a pattern may take."
)
waiting_options = options(
    timeout_option,
    click.option(
        "--dwell",
        type=float,
        metavar="SECONDS",
        help="The wait before each reading.  [default: 0.2 for light; 0 for volts, and on the simulator]",
    ),
)


class NamedMeter:
    """The meter that --meter names. It is checked at once, so that a refusal does not wait for an adapter."""

    def __init__(
        self,
        name: str,
        quantity: Literal["luminance", "flicker", "volts"] | None,
        file: el_gamma.BoardFile | None,
        timeout: float,
        dwell: float | None,
        scan: Mapping[str, str] | None = None,
    ) -> None:
        from el_gamma.instruments import open_meter

        self._open = partial(open_meter, name, quantity, timeout_s=timeout, dwell_s=dwell, scan=scan)
        self._open(board=file, dry_run=True)

    @contextmanager
    def opened(
        self, board: el_gamma.Board | el_gamma.BoardFile | None, dry_run: bool = False, readings: int | None = None
    ) -> "Iterator[Meter]":
        """Its readings are counted on standard error. A dry run opens nothing."""
        with (
            Progress(readings) as progress,
            self._open(board=board, on_reading=progress.count, dry_run=dry_run) as meter,
        ):
            yield meter


@contextmanager
def pattern_from(
    name: str,
    meter: str | None,
    file: el_gamma.BoardFile | None,
    timeout: float,
    levels: int,
    flicker: bool = False,
    dry_run: bool = False,
) -> Iterator[Callable[[int], object]]:
    """What --pattern names, as a function that shows one of `levels` greys: plain, or as a flicker pattern."""
    from el_gamma import instruments

    from ._web.browser_pattern import browser_pattern, names_the_browser

    if names_the_browser(name):
        _require_one_panel(name, meter)
        with browser_pattern(name, timeout, levels, flicker, dry_run) as show:
            yield show
    else:
        show = instruments.pattern_command(name, timeout, board=file)
        _require_one_panel(name, meter)
        yield show


def _require_one_panel(pattern: str, meter: str | None) -> None:
    if meter is not None and len({name.strip().lower().startswith("sim://") for name in (pattern, meter)}) > 1:
        raise el_gamma.RefusedError(
            f"the meter {meter} cannot see the pattern {pattern}", fix="give sim:// for both, or for neither"
        )
