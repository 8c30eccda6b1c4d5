"""What the page asks before it acts."""

from collections.abc import Mapping
from typing import Any

import el_gamma

from .._changes import snapshot

MAX_UNASKED_VOLTS = 1.0
_MAX_MOVES_SHOWN = 6


class QuestionError(el_gamma.RefusedError):
    """`answers` has each button's label, and the keys with which it sends the request again."""

    def __init__(self, question: str, answers: Mapping[str, Mapping[str, Any]]) -> None:
        super().__init__(question)
        self.answers = answers


def stamp(board: el_gamma.Board) -> str:
    """An answer carries this as `agreed`, so that it counts only for the values that the question was about."""
    return str(hash(tuple(snapshot(board).items())))


def confirm(board: el_gamma.Board, question: str, label: str, agreed: str | None) -> None:
    if agreed != stamp(board):
        raise QuestionError(question, {label: {"agreed": stamp(board)}})


Move = tuple[str, int, int]  # a channel, its code and its new code


def large_moves(file: el_gamma.BoardFile, start: Mapping[str, int], values: Mapping[str, Any]) -> list[Move]:
    moves = [(name, int(start[name]), int(code)) for name, code in values.items() if name in start]
    return [
        (name, old, new)
        for name, old, new in moves
        if abs((new - old) * file.outputs[name].step_volts) > MAX_UNASKED_VOLTS + 1e-9
    ]


def confirm_moves(board: el_gamma.Board, moves: list[Move], agreed: str | None) -> None:
    lines = ["This moves an output by more than a volt:"]
    for name, old, new in moves[:_MAX_MOVES_SHOWN]:
        output = board.file.outputs[name]
        lines.append(f"{output.label or name} from {output.volts(old):.3f} V to {output.volts(new):.3f} V")
    if len(moves) > _MAX_MOVES_SHOWN:
        lines.append(f"and {len(moves) - _MAX_MOVES_SHOWN} more")
    if moves:
        confirm(board, "\n".join(lines), "Move it", agreed)


def confirm_store(board: el_gamma.Board, table: Mapping[str, int], agreed: str | None) -> bool:
    """A memory wears out, so even a script is asked."""
    outputs = [board.file.outputs[name] for name in table]
    chips = [board.file.chips[name] for name in dict.fromkeys(output.chip for output in outputs)]
    lines = [
        f"Store these values in {chip.name}? A {chip.part} lasts for {chip.store_cycles} stores." for chip in chips
    ]
    lines += [f"{output.label or output.name}: {output.volts(table[output.name]):.3f} V" for output in outputs]
    confirm(board, "\n".join(lines), "Store", agreed)
    return True
