"""Adjusting a channel by eye, with the keyboard."""

import re
import sys
from collections.abc import Iterator

import click

import el_gamma

_KEY = re.compile(r"\x1b(?:\[[\d;]*[\w~]|O\w)|[\x00\xe0].|.", re.DOTALL)
_MOVES = {  # a terminal's two spellings, then the Windows console's
    1: ("\x1b[A", "\x1b[C", "\x1bOA", "\x1bOC", "\xe0H", "\xe0M", "+"),
    -1: ("\x1b[B", "\x1b[D", "\x1bOB", "\x1bOD", "\xe0P", "\xe0K", "-"),
    10: ("\x1b[5~", "\xe0I"),
    -10: ("\x1b[6~", "\xe0Q"),
}


def _keys() -> Iterator[str]:
    if not sys.stdin.isatty():
        yield from _KEY.findall(sys.stdin.read())
        return
    try:
        while typed := click.getchar():
            yield from _KEY.findall(typed)
    except EOFError:
        return


def adjust_by_eye(board: el_gamma.Board, output: el_gamma.Output, first: int, last: int, jump: bool) -> bool:
    """Whether the user kept a value. If not, the starting one is back."""
    name, upward = output.name, 1 if output.step_volts > 0 else -1
    with board.trial([name], jump=jump) as trial:
        board.check({name: el_gamma.Code(first)}, {name: el_gamma.Code(last)}, trial.start, jump=jump)
        code = min(max(int(trial.start.get(name, (first + last) // 2)), first), last)
        click.echo("arrows: one code   Page Up, Page Down: ten   Enter: keep   Esc: go back", err=True)

        def put() -> None:
            trial.set({name: el_gamma.Code(code)})
            limit = "end of the range" * (code in (first, last))
            click.echo(f"\r{name}  {output.volts(code):.3f} V  code {code}  {limit:18}", nl=False, err=True)

        put()
        kept = False
        for key in _keys():
            if (kept := key in ("\r", "\n")) or key in ("\x1b", "q"):
                break
            if move := sum(size for size, keys in _MOVES.items() if key in keys):
                code = min(max(code + upward * move, first), last)
                put()
        click.echo(err=True)
        if kept:
            trial.keep()
    return kept
