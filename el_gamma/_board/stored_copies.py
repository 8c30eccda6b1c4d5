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
from .._planning.power import powers_down_all_of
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

    earlier = _rewired_since(own_copies, today, path, url) + _wired_otherwise(other_copies, today)
    if bus.simulated:
        if earlier and all(file.url != today.url for file in earlier):
            return earlier  # the file has lost its url, and the simulator is of no interest
        _warn_of_boards_elsewhere([copy for copy in own_copies if copy.file not in earlier], today, path)
    return earlier if any(_has_every_supply_of(file, today) for file in earlier) else [*earlier, today]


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


def _rewired_since(copies: list[_Copy], today: BoardFile, path: PathLike, url: str | None) -> list[BoardFile]:
    of_this_board = [copy.file for copy in copies if copy.source.url == url or copy.file.url == today.url]
    rewired = [file for file in of_this_board if not (_have_the_same_adapters(today, file) and _covers(today, file))]
    if rewired:
        log.warning("%s has changed since power up; powering down by it as it was then", path)
    return rewired


def _wired_otherwise(copies: list[_Copy], today: BoardFile) -> list[BoardFile]:
    """Other files for the same board, such as the service's: they share its adapter, a select and a supply."""
    files = []
    for file, source, record in copies:
        shares_a_select = description_of(file).chains.keys() & description_of(today).chains.keys()
        shares_a_supply = _supply_pins(file) & _supply_pins(today)
        if not (shares_a_select and shares_a_supply) or _covers(today, file):
            continue
        if file.url == today.url or record == _record_of(today):
            log.warning("this board was powered up by %s, which differs; powering down by that first", source.path)
            files.append(file)
    return files


def _warn_of_boards_elsewhere(copies: list[_Copy], today: BoardFile, path: PathLike) -> None:
    for file, _, _ in copies:
        if file.url != today.url:
            log.warning("%s is still powered up on %s; give that with -u to power it down", path, file.url)


def _covers(file: BoardFile, other: BoardFile) -> bool:
    return powers_down_all_of(description_of(file), description_of(other))


def _supply_pins(file: BoardFile) -> set[str]:
    return {supply.pin for supply in description_of(file).pins.supplies}


def _has_every_supply_of(file: BoardFile, other: BoardFile) -> bool:
    return _have_the_same_adapters(file, other) and _supply_pins(other) <= _supply_pins(file)


def _have_the_same_adapters(file: BoardFile, other: BoardFile) -> bool:
    return (file.url, file.pins_url) == (other.url, other.pins_url)
