"""Sending a plan's steps, and checking what comes back."""

from collections.abc import Callable, Iterator, Sequence

from .._base.errors import CheckError, HardwareError, I2CNotAcknowledgedError, by_interface
from .._base.plan import NOT_ACKNOWLEDGED, Frame, I2CTransfer, Plan, Step

Send = Callable[[Sequence[Step]], list[int]]
Verify = Callable[[Plan, list[int]], None]


def exchange(send: Send, steps: Plan, verify: Verify | None = None) -> list[int]:
    """Send a plan, and return a reply for each step that reads. `verify` judges them in place of the usual checks."""
    replies: list[int] = []
    for batch in _batches(steps):
        reading = [step for step in batch if isinstance(step, (Frame, I2CTransfer)) and step.read]
        found = _send(send, batch, len(reading))
        if not verify:
            for step, reply in zip(reading, found, strict=True):
                _check_echo(step, reply) if isinstance(step, Frame) else _check_registers(step, reply)
        replies += found
    if verify and replies:
        verify(steps, replies)
    return replies


def _batches(steps: Plan) -> Iterator[Plan]:
    """A new batch starts at each barrier. A transfer that may NACK goes alone, or another's NACK would pass for its."""
    start = 0
    for place, step in enumerate(steps):
        if type(step) is not I2CTransfer:
            continue
        if (step.barrier or step.may_nack) and place > start:
            yield steps[start:place]
            start = place
        if step.may_nack:
            yield [step]
            start = place + 1
    if start < len(steps):
        yield steps[start:]


def _send(send: Send, batch: Plan, reads: int) -> list[int]:
    try:
        replies = send(batch)
    except I2CNotAcknowledgedError:
        if isinstance(batch[0], I2CTransfer) and batch[0].may_nack:
            return [NOT_ACKNOWLEDGED] * reads
        raise
    if reads and len(replies or ()) != reads:
        raise HardwareError(
            f"the backend gave {len(replies or ())} replies to {reads} steps that read, so nothing could be checked",
            fix="its `send` must return a number for each",
        )
    return replies if reads else []


def _check_echo(frame: Frame, reply: int) -> None:
    half = frame.length // 2
    expected, found = frame.bits >> half, reply % (1 << half)
    if found != expected:
        probe = by_interface(script="board.probe(table)", prompt="`gammactl probe TABLE`")
        raise CheckError(
            f"SDO check failed on select {frame.select}: expected 0x{expected:0{half // 4}X}, found "
            f"0x{found:0{half // 4}X}",
            fix=f"check the wiring and the power; {probe} measures the chain",
        )


def _check_registers(transfer: I2CTransfer, reply: int) -> None:
    for field, found in zip(transfer.expect, transfer.fields_of(reply), strict=True):
        if field.values and found not in field.values:
            raise CheckError(
                f"{field.name} read back as {found}, and should be {field.values[0]}",
                fix="check the chip's power, the wiring and the pull-ups, or lower clock_hz",
            )
