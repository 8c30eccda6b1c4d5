"""Sending the power sequences, and what to do when they fail part way."""

from contextlib import suppress

from .._base.advice import how_to
from .._base.errors import HardwareError, RefusedError, by_interface, log, some_of
from .._base.interrupts import uninterrupted
from .._base.plan import Plan, SentPlan
from .._boardfile.board_file import BoardFile, description_of
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._boardfile.stored_values import Keep, request_for
from .._planning import power as plans
from .._planning.history import Intent
from .._planning.recall import values_for_power_up
from .._planning.state import State
from .._session.power_down import supplies_read_off
from .._session.power_down_plan import PowerDownPlan
from .writer import Writer


def startup_table(file: BoardFile) -> Request:
    if file.startup is None:
        return Request({}, {})
    from .._tables.reading import read_table  # most commands need no reader

    table = read_table(file.startup, board=file)
    for note in table.notes:
        log.warning("%s", note)
    return description_of(file).names.request(table)


def power_up(writer: Writer, file: BoardFile, restore: bool, first: bool, keep: Keep) -> Plan:
    board, state, session = writer.board, writer.state, writer.session
    session.require_open()
    if keep is not None and not restore:
        raise RefusedError(
            by_interface(script="keep counts only with restore=True", prompt="--keep counts only with --restore")
        )
    if state.missing_supply and not first:
        plans.refuse_missing_supply(state.missing_supply)
    restored = values_for_power_up(board, state, list(session.keeper.newest_first())) if restore else None
    table = startup_table(file) if restored is None else request_for(board, restored, keep)
    restoring = table if restore else None
    was_running = plans.is_running(board, state)
    if was_running:
        writer.read_chips_once(table.codes)
    *supplies, startup = plans.plan_power_up(board, writer.state_to_plan_from(keep, restoring), table, first)
    session.keeper.plans.add(session.keeper.plan_to_store(state), forget_other_supplies=first)
    state.missing_supply = None
    if was_running:
        _warn_of_blind_steps(board, writer.state_to_plan_from(keep), table)
    session.keeper.flush()  # if the disk is to fail, let it be while there is nothing to undo
    session.settle()
    has_power = was_running
    try:
        for change in supplies:
            session.send(change)
            has_power = True
        if supplies and board.bus == "i2c":  # only now can the chips say what they hold, and what they would clamp
            writer.read_chips_once(table.codes)
            startup = plans.plan_startup(
                board, writer.state_to_plan_from(keep, restoring), table, first, from_cold=True
            )
        session.send(startup)
        _record_power_up(writer, table, restored, first, was_running)
    except BaseException:
        _abandon_power_up(writer, has_power)
        raise
    return SentPlan(step for change in (*supplies, startup) for step in change.steps)


def _record_power_up(writer: Writer, table: Request, restored: Intent | None, first: bool, was_running: bool) -> None:
    board, state, session = writer.board, writer.state, writer.session
    state.adopt_default_settings({name: setting.startup for name, setting in board.settings.items()})
    if restored is not None:
        state.recode_intent(
            {name: code for name, code in table.codes.items() if state.intent.get(name) == restored[name]}
        )
    sent = {**table.codes, **plans.settings_after_power_up(board, table, first)}
    intent = {**state.intent, **sent} if was_running else sent
    if restored is None:
        session.keeper.record_intent(intent, "power up", session.command_for("power up"), even_if_unchanged=True)
    else:
        command = session.command_for("power up --restore")
        session.keeper.record_intent(intent, "power up --restore", command, even_if_unchanged=True)
    writer.restart_trials(sent if was_running else _every_name(board))
    session.keeper.flush()


def _warn_of_blind_steps(board: Description, state: State, table: Request) -> None:
    """Any other write would be refused. But a boot service must be able to go on."""
    unconfirmed = [name for name in table.codes if state.status(name) == "unconfirmed"]
    if unconfirmed and board.max_step_volts is not None:
        log.warning("unconfirmed, and so not ramped within max_step_volts: %s", some_of(unconfirmed))


def _abandon_power_up(writer: Writer, has_power: bool) -> None:
    with writer.session.powering_down():
        plan = writer.session.keeper.power_down_plan(writer.state)
        with suppress(HardwareError):
            _switch_off(writer, plan, has_power)
    _say_how_the_board_was_left(writer, plan)


def _say_how_the_board_was_left(writer: Writer, plan: PowerDownPlan) -> None:
    """The error of a sequence that failed tells only of the step that failed."""
    if not plan.supplies:
        return
    if supplies_read_off(plan, writer.session.links):
        log.warning("the sequence did not finish; the supplies are now off")
    else:
        log.warning("the sequence did not finish, and a supply may still be on; %s again", how_to("power down"))


def power_down(writer: Writer, stored: PowerDownPlan | None = None, is_the_last: bool = True) -> Plan:
    """By a stored plan, or else by the board's own."""
    session = writer.session
    with session.powering_down():
        plan = stored or session.keeper.power_down_plan(writer.state)
        try:
            sent = _switch_off(writer, plan, may_have_power=True)
        except HardwareError:
            _say_how_the_board_was_left(writer, plan)
            raise
        writer.state.power = "down"  # the record cannot say so of a board that has no chips
        if is_the_last:
            session.keeper.plans.warn_of_supplies_left_on(plan)
        _warn_of_what_is_live(writer, plan)
    return sent


def _switch_off(writer: Writer, plan: PowerDownPlan, may_have_power: bool) -> Plan:
    try:
        return writer.session.power_down(plan, may_have_power)
    finally:
        writer.restart_trials(_every_name(writer.board))


def _warn_of_what_is_live(writer: Writer, plan: PowerDownPlan) -> None:
    still_live = "the board file names no [[supplies]], so the chips keep their power; switch it off by hand"
    # The command prints the summary, and the page the record's notes. Both say this already.
    if not plan.supplies and (warning := by_interface(script=still_live, prompt="")):
        log.warning(warning)
    if "io_enable" in plan.pin_uses.values():
        return
    for link in writer.session.links.all:
        if link.transport.after_release:
            log.warning("without io_enable the chips' inputs may not be at zero: %s", link.transport.after_release)


def reset(writer: Writer) -> Plan:
    board, state = writer.board, writer.state
    writer.require_ready()
    change = plans.plan_reset(board, state)
    with uninterrupted():
        plan = writer.session.send(change)
    if not_rewritten := [name for name in board.outputs if name in state.intent and name not in state.held]:
        message = "not `written` before the reset, and so not sent again: %s; %s"
        log.warning(message, some_of(not_rewritten), how_to("restore"))
    return plan


def _every_name(board: Description) -> list[str]:
    return [*board.outputs, *board.settings]
