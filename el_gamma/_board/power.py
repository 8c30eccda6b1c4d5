"""Sending the power sequences, and what to do when they fail part way."""

from contextlib import suppress

from .._base.errors import HardwareError, RefusedError, log
from .._base.interrupts import uninterrupted
from .._base.plan import Plan, SentPlan
from .._boardfile.board_file import BoardFile, description_of
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._planning import power as plans
from .._planning import recall
from .._planning.state import State
from . import powered_by
from .writer import Writer


def startup_table(file: BoardFile) -> Request:
    if file.startup is None:
        return Request({}, {})
    from .._tables.reading import read_table  # most commands need no reader

    return description_of(file).names.request(read_table(file.startup, board=file))


def power_up(writer: Writer, file: BoardFile, restore: bool, first: bool, keep: recall.Keep) -> Plan:
    board, state = writer.board, writer.state
    if keep is not None and not restore:
        raise RefusedError("--keep counts only with --restore")
    table = recall.values_from_before_power_down(board, state, keep) if restore else startup_table(file)
    changes = plans.plan_power_up(board, writer.state_to_plan_from(keep), table, first)
    was_running = plans.is_running(board, state)
    was_in_use = was_running and any(map(state.is_written, board.outputs))
    powered_by.remember(writer.session)
    if was_running:
        _warn_of_blind_steps(board, writer.state_to_plan_from(keep), table)
    writer.session.flush()  # if the disk is to fail, let it be while there is nothing to undo
    writer.settle()
    has_power = was_running
    try:
        for change in changes:
            writer.run(change)
            has_power = True
    except BaseException:
        _abandon_power_up(writer, has_power)
        raise
    settings = plans.settings_after_power_up(board, table, first)
    if not was_in_use and recall.has_channels(board, state.meant):
        if restore:  # the same values come back, which is nothing to undo
            state.recode_meant(table.codes)
            state.take_for_granted(settings)
        state.set_aside_meant()
    sent = {**table.codes, **settings}
    state.replace_meant({**state.meant, **sent} if was_running else sent)
    writer.restart_trials(sent if was_running else _every_name(board))
    try:
        writer.session.flush()
    except HardwareError:
        _abandon_power_up(writer, has_power)
        raise
    return SentPlan(step for change in changes for step in change.steps)


def _warn_of_blind_steps(board: Description, state: State, table: Request) -> None:
    """Any other write would be refused. But a boot service must be able to go on."""
    unconfirmed = [name for name in table.codes if state.status(name) == "unconfirmed"]
    if unconfirmed and board.max_step_volts is not None:
        log.warning("unconfirmed, and so not ramped within max_step_volts: %s", recall.some_of(unconfirmed))


def _abandon_power_up(writer: Writer, has_power: bool) -> None:
    with uninterrupted(), suppress(HardwareError):
        _switch_off(writer, has_power)
    _say_how_the_board_was_left(writer)


def _say_how_the_board_was_left(writer: Writer) -> None:
    """The error of a sequence that failed tells only of the step that failed."""
    if not writer.board.pins.supplies:
        return
    if plans.supplies_off(writer.board, writer.state):
        log.warning("the sequence did not finish; the supplies are now off")
    else:
        log.warning("the sequence did not finish, and a supply may still be on until `gammactl power down` succeeds")


def power_down(writer: Writer) -> Plan:
    board, state = writer.board, writer.state
    with uninterrupted():
        _warn_if_last_words_are_lost(writer)
        # The pins have the last word. Only a board with no supply to read must go by the record.
        has_power = plans.supplies_on(board, state) if board.pins.supplies else state.power != "down"
        try:
            plan = _switch_off(writer, has_power)
        except HardwareError:
            _say_how_the_board_was_left(writer)
            raise
        _warn_of_live_inputs(writer)
    return plan


def reset(writer: Writer) -> Plan:
    board, state = writer.board, writer.state
    plans.demand_power(board, state)
    change = plans.plan_reset(board, state)
    with uninterrupted():
        plan = writer.run(change)
    not_rewritten = [name for name in board.outputs if name in state.meant and name not in state.held]
    if not_rewritten:
        log.warning(
            "not `written` before the reset, and so not sent again: %s; run `gammactl restore`",
            recall.some_of(not_rewritten),
        )
    return plan


def _switch_off(writer: Writer, has_power: bool) -> Plan:
    session = writer.session
    supplies_off = plans.plan_supplies_off(writer.board)
    plan = SentPlan()
    try:
        last_words = [plans.plan_last_words(writer.board, writer.state)] if has_power else []
        for change in (*last_words, supplies_off):
            if change.steps:
                session.run_regardless(change)
                plan += change.steps
        powered_by.forget(writer.session)
    except BaseException:
        session.salvage(supplies_off)
        raise
    finally:
        writer.restart_trials(_every_name(writer.board))
        session.flush_regardless()
    return plan


def _every_name(board: Description) -> list[str]:
    return [*board.outputs, *board.settings]


def _warn_if_last_words_are_lost(writer: Writer) -> None:
    pins, supplies = writer.state.pins, writer.board.pins.supplies
    every_supply_is_driven = all(pins.get(supply.pin, "released") != "released" for supply in supplies)
    if every_supply_is_driven or plans.is_down(writer.board, writer.state):
        return
    drivers = {chip.part: chip.driver for chip in writer.board.chips.values() if chip.driver.power_down_settings}
    for part, driver in drivers.items():
        log.warning("the %s's %s, since its supplies are not known to be on", part, driver.without_power_down_settings)


def _warn_of_live_inputs(writer: Writer) -> None:
    if writer.board.pins.buffer:
        return
    for transport in writer.session.transports:
        if transport.after_release:
            log.warning("without io_enable the chips' inputs may not be at zero: %s", transport.after_release)
