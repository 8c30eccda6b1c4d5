"""Sending the power sequences, and what to do when they fail part way."""

from contextlib import suppress

from .._base.errors import HardwareError, RefusedError, log
from .._base.interrupts import uninterrupted
from .._base.plan import Plan
from .._base.values import Held
from .._boardfile.board_file import BoardFile, description_of
from .._boardfile.names import Request
from .._planning import power as plans
from .writer import Writer


def startup_table(file: BoardFile) -> Request:
    if file.startup is None:
        return Request({}, {})
    from .._tables.reading import read_table  # most commands need no reader

    return description_of(file).names.request(read_table(file.startup, board=file))


def values_to_restore(writer: Writer) -> Request:
    state = writer.state
    lost_power_by_itself = not plans.is_up(writer.board, state) and writer.codes()
    values = state.values if lost_power_by_itself else state.before_power_down
    if not values:
        raise RefusedError("no values were kept from a power down; run `gammactl power up` without --restore")
    return writer.board.names.request(values, codes=True)


def power_up(writer: Writer, table: Request, first: bool) -> Plan:
    board, state = writer.board, writer.state
    changes = plans.plan_power_up(board, state, table, first)
    was_running = plans.is_running(board, state)
    if not was_running and writer.codes():  # the power went without a power down
        state.before_power_down = dict(state.values)
    values_to_keep = dict(state.values) if was_running else {}
    has_power = was_running
    try:
        for change in changes:
            writer.run(change)
            has_power = True
        writer.session.flush()
    except BaseException:
        with uninterrupted(), suppress(HardwareError):
            _switch_off(writer, has_power, values_to_keep)
        raise
    return [step for change in changes for step in change.steps]


def power_down(writer: Writer) -> Plan:
    board, state = writer.board, writer.state
    with uninterrupted():
        try:
            writer.end_trials()
        finally:
            _warn_if_last_words_are_lost(writer)
            has_power = state.power != "down" and plans.supplies_on(board, state)
            plan = _switch_off(writer, has_power, dict(state.values))
        _warn_of_live_inputs(writer)
    return plan


def reset(writer: Writer) -> Plan:
    plans.demand_power(writer.board, writer.state)
    change = plans.plan_reset(writer.board, writer.state)
    with uninterrupted():
        return writer.run(change)


def _switch_off(writer: Writer, has_power: bool, values_to_keep: dict[str, Held]) -> Plan:
    if values_to_keep.keys() & writer.board.outputs.keys():
        writer.state.before_power_down = values_to_keep
    supplies_off = plans.plan_supplies_off(writer.board)
    plan: Plan = []
    try:
        if has_power:
            plan += writer.run(plans.plan_last_words(writer.board, writer.state))
        plan += writer.run(supplies_off)
    except BaseException:
        writer.session.salvage(supplies_off)
        raise
    writer.session.flush()
    return plan


def _warn_if_last_words_are_lost(writer: Writer) -> None:
    if all(supply.pin in writer.state.pins for supply in writer.board.pins.supplies):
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
