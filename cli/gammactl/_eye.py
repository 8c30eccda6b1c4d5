"""Adjusting a channel by eye, with the keyboard."""

import re
import sys
from collections.abc import Iterator

import click

import el_gamma

_ONE_KEY = re.compile(
    r"""
      \x1b \[ [\d;]* [\w~]    # a terminal's escape sequence
    | \x1b O \w               # the same, in its application mode
    | [\x00\xe0] .            # a special key of the Windows console
    | .
    """,
    re.DOTALL | re.VERBOSE,
)

# Each in a terminal's spellings, then the Windows console's.
_UP = ("\x1b[A", "\x1bOA", "\xe0H")
_DOWN = ("\x1b[B", "\x1bOB", "\xe0P")
_RIGHT = ("\x1b[C", "\x1bOC", "\xe0M")
_LEFT = ("\x1b[D", "\x1bOD", "\xe0K")
_PAGE_UP = ("\x1b[5~", "\xe0I")
_PAGE_DOWN = ("\x1b[6~", "\xe0Q")

_STEPS_UP = {
    **dict.fromkeys((*_UP, *_RIGHT, "+"), 1),
    **dict.fromkeys((*_DOWN, *_LEFT, "-"), -1),
    **dict.fromkeys(_PAGE_UP, 10),
    **dict.fromkeys(_PAGE_DOWN, -10),
}
_KEEP = ("\r", "\n")
_GO_BACK = ("\x1b", "q")


def adjust_by_eye(board: el_gamma.Board, output: el_gamma.Output, first: int, last: int, jump: bool) -> bool:
    """Let the user move between two codes, and say whether they kept a value. If not, the starting one is back."""
    with board.trial([output.name], jump=jump) as trial:
        board.check({output.name: el_gamma.Code(first)}, {output.name: el_gamma.Code(last)}, trial.start, jump=jump)
        click.echo("arrows: one code   Page Up, Page Down: ten   Enter: keep   Esc: go back", err=True)
        knob = _Knob(trial, output, first, last)
        knob.turn_to(trial.start.get(output.name, (first + last) // 2))
        kept = _follow_keys(knob)
        click.echo(err=True)
        if kept:
            trial.keep()
    return kept


class _Knob:
    """Sets a channel within a range, and shows it on one line."""

    def __init__(self, trial: el_gamma.Trial, output: el_gamma.Output, first: int, last: int) -> None:
        self._trial = trial
        self._output = output
        self._first = first
        self._last = last
        self._code = first

    def turn_up(self, steps: int) -> None:
        """Up is up in volts, even behind an inverting amplifier."""
        self.turn_to(self._code + (steps if self._output.step_volts > 0 else -steps))

    def turn_to(self, code: int) -> None:
        self._code = min(max(code, self._first), self._last)
        self._trial.set({self._output.name: el_gamma.Code(self._code)})
        volts = self._output.volts(self._code)
        note = "end of the range" if self._code in (self._first, self._last) else ""
        click.echo(f"\r{self._output.name}  {volts:.3f} V  code {self._code}  {note:18}", nl=False, err=True)


def _follow_keys(knob: _Knob) -> bool:
    """Whether the last key was one that keeps the value."""
    for key in _keys():
        if key in _KEEP:
            return True
        if key in _GO_BACK:
            return False
        if key in _STEPS_UP:
            knob.turn_up(_STEPS_UP[key])
    return False


def _keys() -> Iterator[str]:
    if not sys.stdin.isatty():
        yield from _ONE_KEY.findall(sys.stdin.read())
        return
    try:
        while typed := click.getchar():
            yield from _ONE_KEY.findall(typed)
    except EOFError:
        return
