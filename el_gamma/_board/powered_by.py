"""The copies of board files that power up stores in the record, so that power down does not depend on the files.

This keeps the list true: a copy stays for as long as it has a supply on that no other would switch off.
stored_copies.py chooses which of them a power down follows.
"""

from .._base.errors import GammaError, RefusedError, log
from .._boardfile.board_file import board_from_text, description_of
from .._boardfile.description import Description, Source
from .._planning.power import powers_down_all_of, shares_chips_and_a_supply
from .._session.session import Session


def remember(session: Session) -> None:
    """Before a power-up. Refuses one that would leave the board on by two wirings at once."""
    source = session.board.source
    if source is None:
        return
    still_needed = [earlier for earlier, board in _not_undone_by(session) if not _is_replaced(board, session)]
    session.powered_by[:] = [*still_needed, source]


def forget(session: Session) -> None:
    """After a power down."""
    session.powered_by[:] = [source for source, _ in _not_undone_by(session)]


def warn_of_supplies_left_on(session: Session) -> None:
    """After a power down that did not undo a power-up of the same chips."""
    board = session.board
    for source, earlier in _not_undone_by(session):
        shares_a_select = earlier.chains.keys() & board.chains.keys()
        if _is_the_same_file(earlier, board):
            log.warning(
                "%s has changed since power up, so a supply may still be on; run `gammactl power down`", source.path
            )
        elif shares_a_select and not earlier.pins.supply_pins <= board.pins.supply_pins:
            log.warning(
                "a supply that this board file lacks may still be on; run `gammactl -b %s power down`", source.path
            )


def _not_undone_by(session: Session) -> list[tuple[Source, Description]]:
    """The copies that this board's power down would not do the work of."""
    copies = []
    for source in session.powered_by:
        if source == session.board.source:
            continue
        try:
            earlier = description_of(board_from_text(source.text, source.path, source.url))
        except GammaError:
            continue  # a damaged copy is of no use
        if not powers_down_all_of(session.board, earlier):
            copies.append((source, earlier))
    return copies


def _is_replaced(earlier: Description, session: Session) -> bool:
    """Whether it is an older wiring of this board, and every supply that it alone has is off."""
    board = session.board
    if not (_is_the_same_file(earlier, board) or shares_chips_and_a_supply(earlier, board)):
        return False
    its_own_supplies = [supply for supply in earlier.pins.supplies if supply.pin not in board.pins.uses]
    for supply in its_own_supplies:
        if session.level_of(supply.pin) == supply.active and not _switches_off_every_supply_of(earlier, board):
            raise RefusedError(
                f"the supply on {supply.pin} is still on from a power up by another wiring; "
                "run `gammactl power down` first"
            )
    return all(session.level_of(supply.pin) not in (supply.active, None) for supply in its_own_supplies)


def _switches_off_every_supply_of(board: Description, other: Description) -> bool:
    return {supply.turn_off() for supply in other.pins.supplies} <= {
        supply.turn_off() for supply in board.pins.supplies
    }


def _is_the_same_file(one: Description, other: Description) -> bool:
    return one.source is not None and other.source is not None and one.source.path == other.source.path
