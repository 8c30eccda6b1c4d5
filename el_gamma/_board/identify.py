"""Identifying and reading chips on I2C. _planning/readback.py says what a read can prove."""

from collections.abc import Sequence
from contextlib import suppress

from .._base.errors import HardwareError, I2CNotAcknowledgedError
from .._planning.pins import plan_pins
from .._planning.read_and_store import check_identity, plan_identify, plan_identify_and_read, registers_in
from .._planning.state import pin_change
from .._session.session import Session
from ..chips._spec import ChipSpec


def identify_and_read(session: Session, chips: Sequence[ChipSpec]) -> list[str]:
    """Returns the channels that were `written`, and turn out to have another code."""
    board, state = session.board, session.state
    session.send(pin_change(plan_pins(board, state, chips, {})))  # a buffer may stand between the host and the bus
    steps = plan_identify_and_read(chips)
    if session.dry_run:
        session.ask(steps)
        state.registers |= {chip.i2c.address: {} for chip in chips}
        return []
    names = [output.name for chip in chips for output in chip.outputs.values()]
    recorded = {name: state.held[name] for name in names if state.is_written(name)}
    session.keeper.mark_dirty(names)
    try:
        replies = session.ask(steps)
        for chip in chips:
            state.take_reading(chip, registers_in(chip, steps, replies))
    except HardwareError as error:
        state.mark_unconfirmed(names)
        for chip in chips:
            state.registers.pop(chip.i2c.address, None)
        if isinstance(error, I2CNotAcknowledgedError):
            _look_for_another_part(session, chips)
            parts = " and the ".join(dict.fromkeys(chip.part for chip in chips))
            raise I2CNotAcknowledgedError(f"{error.problem}, on reading the {parts}", fix=error.fix) from error
        raise
    return [name for name, code in recorded.items() if state.held[name] != code]


def _look_for_another_part(session: Session, chips: Sequence[ChipSpec]) -> None:
    """One part may not acknowledge another's pointers. Its ID, asked for alone, then gives the better error."""
    for chip in chips:
        for transfer in plan_identify(chip):
            with suppress(I2CNotAcknowledgedError):
                check_identity(chip, transfer, *session.ask([transfer]))
