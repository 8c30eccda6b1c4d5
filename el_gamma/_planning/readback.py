"""What reading the chips on I2C adds to the state.

Before a chip's first write it is identified, and read twice. Every write to it is then read back.

A double-buffered chip has one more thing to keep track of. A write that stops half way leaves codes preloaded, and the
next latch would bring them all out. So each of its channels is then a suspect, until a write has preloaded it afresh:
with a new code, or with the one that its output has. A read may give the preloaded code or the output's, so it takes
the record too to say what the output has:

    The write stopped              The output has its old code, if the channel reads as
    ----------------------------   ----------------------------------------------------
    before any latch was sent      the old code, or the one that was being sent
    at a latch, or after one       the old code
    anywhere, in a crash           the old code, and was not being written

Otherwise the output is not known, and a write must give the channel a value or be refused.
"""

from collections.abc import Container, Mapping
from typing import NamedTuple

from .._base.values import RegisterValue

Registers = Mapping[str, int]  # by the driver's names for them, which for a channel is its short name


class Suspect(NamedTuple):
    """A channel that may have a stray code preloaded."""

    code: int  # the last that its output was known to have
    readings: tuple[int, ...]  # those that would show that it still has it; none, if that cannot be shown


Suspects = dict[str, Suspect]  # by the channel's full name


def after_a_failure(before: Suspects, sent: Mapping[str, RegisterValue], has_latched: bool) -> Suspects:
    suspects = dict(before)
    for name, (code, readings) in before.items():
        if readings and has_latched:
            suspects[name] = Suspect(code, (code,))
        elif readings and name in sent:
            suspects[name] = Suspect(code, tuple({*readings, int(sent[name])}))
    return suspects


def after_a_crash(before: Suspects, sent: Container[str]) -> Suspects:
    return {name: Suspect(suspect.code, ()) if name in sent else suspect for name, suspect in before.items()}
