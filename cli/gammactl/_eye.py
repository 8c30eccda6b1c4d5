"""Adjusting a channel by eye, with the keyboard."""

import click

import el_gamma

from ._console import read_keys

_STEPS_UP = {"up": 1, "right": 1, "+": 1, "down": -1, "left": -1, "-": -1, "page up": 10, "page down": -10}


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
    for key in read_keys():
        if key == "enter":
            return True
        if key in ("escape", "q"):
            return False
        if key in _STEPS_UP:
            knob.turn_up(_STEPS_UP[key])
    return False
