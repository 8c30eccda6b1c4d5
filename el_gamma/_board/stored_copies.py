"""Which board files a power down must follow: today's, or the copies that power up stored.

A board that was powered up by one wiring must be powered down by the same. Otherwise a supply stays on, or they go
off in the wrong order. So a copy is followed first whenever today's file would not do all of its work.
"""

import os
from contextlib import closing
from typing import NamedTuple

from .._base.errors import GammaError, RefusedError, log
from .._base.files import PathLike
from .._boardfile.board_file import BoardFile, board_from_text, description_of, read_board
from .._boardfile.description import Source
from .._planning.power import powers_down_all_of, shares_chips_and_a_supply
from .._session.backends import transports
from .._session.folder import file_stem
from .._session.record import stored_board_files


class _Copy(NamedTuple):
    file: BoardFile
    source: Source
    record: str  # the stem of its adapter's record


def files_to_power_down(path: PathLike, url: str | None) -> list[BoardFile]:
    """In the order in which to follow them. `url` is the one that is given in place of the file's own."""
    own_copies, other_copies = _stored_copies(path, url)
    try:
        today = read_board(path, url=url)
        bus, *_ = transports(description_of(today), tolerant=True)  # refuses a URL or a pin that cannot be right
    except RefusedError as error:
        usable = [copy.file for copy in own_copies if url in (None, copy.file.url)]
        if not usable:
            raise
        log.warning("%s. Powering down by the board file as it was at power up", error)
        return usable

    copies_of_this_board = [copy for copy in own_copies if copy.source.url == url or copy.file.url == today.url]
    rewired, left_behind = _differing(copies_of_this_board, today)
    if rewired or left_behind:
        log.warning("%s has changed since power up; powering down by it as it was then", path)
    first = rewired + _wired_otherwise(other_copies, today)
    if bus.simulated:
        if first and all(file.url != today.url for file in first):
            return first  # the file has lost its url, and the simulator is of no interest
        _warn_of_boards_elsewhere([copy for copy in own_copies if copy not in copies_of_this_board], path)
    if any(_has_every_supply_of(file, today) for file in first):
        return [*first, *left_behind]
    return [*first, today, *left_behind]


def _stored_copies(path: PathLike, url: str | None) -> tuple[list[_Copy], list[_Copy]]:
    """Those of this board file, and those of others."""
    own, others = [], []
    for record, source in stored_board_files():
        is_own = source.path == os.path.realpath(path)
        try:
            copy = _Copy(board_from_text(source.text, source.path, source.url), source, record)
            if url not in (None, copy.file.url):
                copy = _with_url_if_the_same_adapter(copy, url)
        except (GammaError, TypeError, AttributeError):
            if is_own:
                log.warning("the copy of %s that power up stored is damaged", path)
            continue
        if is_own:
            own.append(copy)
        else:
            others.append(copy)
    return own, others


def _with_url_if_the_same_adapter(copy: _Copy, url: str | None) -> _Copy:
    """One adapter has several URLs: with its serial number, and without."""
    file = board_from_text(copy.source.text, copy.source.path, url)
    return copy._replace(file=file) if _record_of(file) == copy.record else copy


def _record_of(file: BoardFile) -> str | None:
    try:
        with closing(transports(description_of(file), tolerant=True)[0]) as bus:
            return file_stem(bus.locate().identity)
    except GammaError:
        return None


def _differing(copies: list[_Copy], today: BoardFile) -> tuple[list[BoardFile], list[BoardFile]]:
    """The copies to follow before today's file, and those on an adapter that the board has since left, for after it."""
    matching = [copy for copy in copies if _have_the_same_adapters(today, copy.file) and _covers(today, copy.file)]
    records_in_use = {copy.record for copy in matching}
    rewired, left_behind = [], []
    for copy in copies:
        if copy in matching:
            continue
        if not records_in_use or copy.record in records_in_use:
            rewired.append(copy.file)
        elif _record_of(copy.file) == copy.record:  # an adapter that is gone drives no pin
            left_behind.append(copy.file)
    return rewired, left_behind


def _wired_otherwise(copies: list[_Copy], today: BoardFile) -> list[BoardFile]:
    """Other files for the same board, such as the service's."""
    files = []
    for file, source, record in copies:
        if not shares_chips_and_a_supply(description_of(file), description_of(today)) or _covers(today, file):
            continue
        if file.url == today.url or record == _record_of(today):
            log.warning("this board was powered up by %s, which differs; powering down by that first", source.path)
            files.append(file)
    return files


def _warn_of_boards_elsewhere(copies: list[_Copy], path: PathLike) -> None:
    for copy in copies:
        log.warning("%s is still powered up on %s; give that with -u to power it down", path, copy.file.url)


def _covers(file: BoardFile, other: BoardFile) -> bool:
    return powers_down_all_of(description_of(file), description_of(other))


def _has_every_supply_of(file: BoardFile, other: BoardFile) -> bool:
    pins, other_pins = description_of(file).pins, description_of(other).pins
    return _have_the_same_adapters(file, other) and other_pins.supply_pins <= pins.supply_pins


def _have_the_same_adapters(file: BoardFile, other: BoardFile) -> bool:
    return (file.url, file.pins_url) == (other.url, other.pins_url)
