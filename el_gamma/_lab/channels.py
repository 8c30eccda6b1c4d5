"""Choosing the channels to measure, and reading a voltmeter on one."""

from collections.abc import Callable, Iterable

from .._base.advice import how_to
from .._base.errors import RefusedError, log, some_of
from .._board.board import Board
from .._board.channel import Channel
from ..instruments._readings import checked_reading

Voltmeter = Callable[[str], float]  # takes a channel's full name, and gives the volts on it


def channels_with_values(board: Board, names: str | Iterable[str] | None) -> list[Channel]:
    """Those that are named, each once; or else all that have a value."""
    if board.power == "down":
        raise RefusedError("the board is powered down", fix=f"{how_to('power up')} first")
    if names is None:
        return _all_with_values(board)
    named = [board[name] for name in ([names] if isinstance(names, str) else names)]
    if not named:
        raise RefusedError("the list of channels is empty", fix="name some, or give None for all")
    for channel in named:
        if channel.code is None:
            raise RefusedError(f"{channel.name} has no value in the record", fix="set it first")
    return list({channel.name: channel for channel in named}.values())


def _all_with_values(board: Board) -> list[Channel]:
    found = [channel for channel in board.channels if channel.code is not None]
    if not found:
        raise RefusedError("no channel has a value in the record", fix="apply a table first")
    if left_out := [channel.name for channel in board.channels if channel.code is None]:
        log.warning("left out, with no value in the record: %s", some_of(left_out))
    return found


def read_volts(meter: Voltmeter, channel: str) -> float:
    return checked_reading(lambda: meter(channel))
