"""Powering down when anything else may be wrong: the board file, the record, the disk or one of the adapters."""

import os
from collections.abc import Callable

from .._base.errors import GammaError, RefusedError, log
from .._base.files import PathLike
from .._base.plan import Plan
from .._boardfile.board_file import BoardFile, board_from_text, description_of, read_board
from .._planning.power import powers_down_all_of
from .._session.backends import transports
from .._session.link import Purpose
from .._session.record import powered_by
from .board import Board, writer_of
from .power import power_down as send_power_down


def power_down(
    path: PathLike,
    *,
    url: str | None = None,
    take_over: bool = False,
    dry_run: bool = False,
    trace: PathLike | None = None,
    on_plan: Callable[[Plan], object] | None = None,
) -> Board:
    """Open a board, power it down and close it. Returns the closed board, whose record can still be read.

    Unlike `open_board` it goes on without a record, and uses the copy of the board file that power-up stored if the
    file has since been broken or rewired. If an adapter is missing it does the rest, then raises HardwareError.
    `take_over` stops a program that holds the adapter. The other arguments are `open_board`'s.
    """
    purpose = Purpose.TAKE_OVER_TO_POWER_DOWN if take_over else Purpose.POWER_DOWN
    failures = []
    for file in _files_to_power_down(path, url):
        try:
            with Board(file, dry_run, _purpose=purpose) as board:
                _watch_if_possible(board, trace, on_plan)
                send_power_down(writer_of(board))
        except GammaError as error:
            failures.append(error)
    if failures:
        raise failures[0]
    return board


def _watch_if_possible(board: Board, trace: PathLike | None, on_plan: Callable[[Plan], object] | None) -> None:
    try:
        writer_of(board).watch(trace, on_plan)
    except GammaError as error:
        log.warning("powering down without the trace: %s", error)
        writer_of(board).watch(None, on_plan)


def _files_to_power_down(path: PathLike, url: str | None) -> list[BoardFile]:
    earlier = _as_at_power_up(path)
    try:
        today = read_board(path, url=url)
        transports(description_of(today), tolerant=True)  # refuses a URL or a pin that cannot be right
    except RefusedError as error:
        usable = [file for file, _ in earlier if url in (None, file.url)]
        if not usable:
            raise
        log.warning("%s. Powering down by the board file as it was at power up", error)
        return usable

    def is_the_same_board(file: BoardFile, its_url: str | None) -> bool:
        return its_url == url or file.url == today.url

    rewired = [file for file, its_url in earlier if is_the_same_board(file, its_url) and not _covers(today, file)]
    if rewired:
        log.warning("%s has changed since power up; powering down by it as it was then", path)
    return rewired if any(_has_every_supply_of(file, today) for file in rewired) else [*rewired, today]


def _as_at_power_up(path: PathLike) -> list[tuple[BoardFile, str | None]]:
    """Each stored copy, with the URL that was given in place of its own."""
    found = []
    for source in powered_by(os.path.realpath(path)):
        try:
            found.append((board_from_text(source.text, source.path, source.url), source.url))
        except (GammaError, TypeError, AttributeError):
            log.warning("the copy of %s that power up stored is damaged", path)
    return found


def _covers(file: BoardFile, other: BoardFile) -> bool:
    return _have_the_same_adapters(file, other) and powers_down_all_of(description_of(file), description_of(other))


def _has_every_supply_of(file: BoardFile, other: BoardFile) -> bool:
    pins, other_pins = ({supply.pin for supply in description_of(one).pins.supplies} for one in (file, other))
    return _have_the_same_adapters(file, other) and other_pins <= pins


def _have_the_same_adapters(file: BoardFile, other: BoardFile) -> bool:
    return (file.url, file.pins_url) == (other.url, other.pins_url)
