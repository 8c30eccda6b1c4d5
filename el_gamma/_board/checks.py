"""Validation that needs neither hardware nor a record."""

from .._base.values import Values
from .._boardfile.description import BoardFile
from .._planning.power import plan_power_up
from .._planning.state import State
from .._planning.writes import plan_write, with_setup_words
from .._session.backends import transports


def check_board(board: BoardFile, table: Values | None = None, *, codes: bool = False) -> None:
    """Raise RefusedError unless the URL, the pins, the startup table and `table` all suit a freshly powered board."""
    transports(board)
    plan_power_up(board, State(), board._startup_request(), first=False)
    if table is not None:
        request = board._names.request(table, codes=codes)
        plan_write(board, State(), with_setup_words(board, State(), request), ramps=False)
