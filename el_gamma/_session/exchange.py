"""Sending a plan's steps, and checking what comes back."""

from collections.abc import Callable, Sequence

from .._base.errors import CheckError
from .._base.plan import Frame, Plan, Step

Verify = Callable[[Plan, list[int]], None]


def exchange(send: Callable[[Sequence[Step]], list[int]], steps: Plan, verify: Verify | None = None) -> None:
    """`verify` judges the replies in place of the usual check."""
    if replies := send(steps):
        (verify or _verify_echoes)(steps, replies)


def _verify_echoes(steps: Plan, replies: list[int]) -> None:
    frames = [step for step in steps if isinstance(step, Frame) and step.read]
    for frame, reply in zip(frames, replies, strict=True):
        half = frame.length // 2
        expected, found = frame.bits >> half, reply % (1 << half)
        if found != expected:
            raise CheckError(
                f"SDO check failed on select {frame.select}: expected 0x{expected:0{half // 4}X}, found "
                f"0x{found:0{half // 4}X}. Check the wiring and the power; `gammactl probe TABLE` measures the chain"
            )
