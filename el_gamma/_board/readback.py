"""`read` and `store`, for chips on I2C."""

from collections.abc import Callable, Sequence

from .._base.advice import how_to
from .._base.errors import HardwareError, RefusedError, by_interface, log, some_of, suggest
from .._base.interrupts import uninterrupted
from .._base.plan import Plan, SentPlan
from .._base.values import Code
from .._planning.read_and_store import plan_store
from .._planning.state import Change
from ..chips._parts import parts_that
from ..chips._spec import ChipSpec
from .identify import identify_and_read
from .writer import Writer


def read(writer: Writer, power_cycled: bool) -> dict[str, Code]:
    board, state, session = writer.board, writer.state, writer.session
    chips = [chip for chip in board.chips.values() if chip.driver.bus == "i2c"]
    if not chips:
        show = by_interface(script="board.table()", prompt="`gammactl show`")
        raise RefusedError("this board's chips cannot be read", fix=f"{show} gives what was last written")
    writer.require_ready()
    if power_cycled:
        state.suspects.clear()
        state.forget()
    identify_and_read(session, chips)
    if session.dry_run:
        return {}
    codes = {name: int(state.held[name]) for name in board.outputs if state.is_written(name)}
    tried = {name for trial in writer.trials for name in trial.changed}
    session.record_intent({name: code for name, code in codes.items() if name not in tried}, "read", "read")
    writer.restart_trials(codes.keys() - tried)
    session.keeper.flush()
    if uncertain := [name for name in board.outputs if name not in codes]:
        again = by_interface(script="call read(power_cycled=True)", prompt="run `gammactl read --power-cycled`")
        log.warning(
            "after a write that did not finish, a read does not show what is at the outputs of %s; %s. "
            "If the chip has lost all power since, or is another, %s",
            some_of(uncertain),
            how_to("restore"),
            again,
        )
    return {name: Code(code) for name, code in codes.items()}


def store(writer: Writer, chip_name: str | None, confirm: Callable[[dict[str, Code]], object] | None) -> Plan:
    chips = _chips_to_store(writer, chip_name)
    confirmed = None
    if confirm:  # without the mutex, so that a question that waits holds up no power down
        with writer.mutex:
            confirmed = _plan_stores(writer, chips)
        if not confirm({name: Code(code) for change in confirmed for name, code in change.values.items()}):
            raise RefusedError("the store was not confirmed, so the memory is as it was")
    with writer.mutex:
        changes = _plan_stores(writer, chips)
        if confirmed not in (None, changes):
            raise RefusedError("the chip's values changed while the store was being confirmed", fix="store again")
        for chip, change in zip(chips, changes, strict=True):
            try:
                with uninterrupted():  # or a store might never be verified
                    writer.session.send(change, may_store=True)
            except HardwareError as error:
                raise type(error)(
                    f"the store of {chip.name} failed, so what its memory holds is not known: {error.problem}",
                    fix=f"check AVDD and the wiring, {how_to('restore')}, and only then store again",
                ) from error
        writer.session.keeper.flush()
    return SentPlan(step for change in changes for step in change.steps)


def _chips_to_store(writer: Writer, name: str | None) -> list[ChipSpec]:
    chips = {chip.name.casefold(): chip for chip in writer.board.chips.values()}
    if name is not None and name.casefold() not in chips:
        raise RefusedError(f"there is no chip {name!r}", fix=suggest(name, writer.board.chips))
    named = [chips[name.casefold()]] if name is not None else chips.values()
    if able := [chip for chip in named if chip.driver.store_cycles]:
        return able
    parts = ", ".join(parts_that(lambda driver: driver.store_cycles))
    raise RefusedError(f"only these parts can store their values: {parts}")


def _plan_stores(writer: Writer, chips: Sequence[ChipSpec]) -> list[Change]:
    """Each chip is read afresh, and must hold the user's values, within the board file's limits."""
    state = writer.state
    names = [output.name for chip in chips for output in chip.outputs.values()]
    writer.require_ready()
    identify_and_read(writer.session, chips)
    if wrong := [
        name for name in names if not state.is_written(name) or state.intent.get(name) not in (None, state.held[name])
    ]:
        accept = by_interface(script="call read()", prompt="run `gammactl read`", page="press Read")
        raise RefusedError(
            f"the chip is not known to hold your values for {some_of(wrong)}, so it is not stored",
            fix=f"{how_to('restore')}; or to take the chip's values as yours, {accept}",
        )
    codes = writer.board.names.request({name: Code(state.held[name]) for name in names}).codes
    return [plan_store(chip, codes, state.registers[chip.i2c.address]) for chip in chips]
