"""Validation that needs neither hardware nor a record."""

from .._base.errors import log
from .._base.values import Values
from .._boardfile.board_file import BoardFile, description_of
from .._planning.frames import IdleChipError
from .._planning.power import plan_power_up
from .._planning.state import State
from .._planning.writes import plan_write, with_setup_words
from .._session.backends import transports
from .power import startup_table


def check_board(board: BoardFile, table: Values | None = None, *, codes: bool = False) -> None:
    """Raise RefusedError unless the URL, the pins, the startup table and `table` all suit a freshly powered board.

    Args:
        board: From `read_board`.
        table: Values to check as well.
        codes: Whether a bare number in `table` is a code.
    """
    description = description_of(board)
    transports(description)
    try:
        plan_power_up(description, State(), startup_table(board), first=False)
    except IdleChipError as error:
        if board.startup:
            raise
        log.warning("%s", error)  # the board may never need `power up`
    if table is not None:
        request = with_setup_words(description, State(), description.names.request(table, codes=codes))
        plan_write(description, State(), request, ramps=False)
