"""Plans for power up, power down and reset."""

from collections.abc import Callable, Iterable
from typing import NoReturn

from .._base.advice import how_to
from .._base.errors import RefusedError, by_interface
from .._base.plan import PinChange, Plan, Wait, opposite
from .._base.values import RegisterValue
from .._boardfile.description import Description
from .._boardfile.names import Request
from ..chips._driver import Settings
from ..chips._parts import parts_that
from ..chips._spec import ChipSpec
from .frames import IdleChipError
from .pins import plan_selects
from .state import Change, MissingSupply, State, one_after_another, pin_change
from .writes import plan_write, without_locked_channels


def supplies_on(board: Description, state: State) -> bool:
    return all(state.pins.get(supply.pin) == supply.active for supply in board.pins.supplies)


def is_up(board: Description, state: State) -> bool:
    return state.power == "up" and supplies_on(board, state)


def is_down(board: Description, state: State) -> bool:
    a_supply_is_on = any(state.pins.get(supply.pin) == supply.active for supply in board.pins.supplies)
    return state.power == "down" and not a_supply_is_on


def is_running(board: Description, state: State) -> bool:
    """Up, or with no supply to switch and written to since it last lost power."""
    if is_up(board, state):
        return True
    return not board.pins.supplies and state.power != "down" and any(map(state.is_written, board.outputs))


def require_power(board: Description, state: State) -> None:
    if state.missing_supply:
        refuse_missing_supply(state.missing_supply)
    if state.power == "down":
        raise RefusedError("the board is powered down", fix=f"{how_to('power up')} first")
    if board.pins.supplies and not is_up(board, state):
        raise RefusedError("the board's supplies are not known to be on", fix=f"{how_to('power up')} first")


def refuse_missing_supply(supply: MissingSupply) -> NoReturn:
    as_new = by_interface(script="call power_up(first=True)", prompt="run `gammactl power up --first`")
    raise RefusedError(
        f"these chips' supply on {supply.pin} is not known to be on, and this board file does not name it",
        fix=f"power up by {supply.board_file}, which does. If the board no longer has that supply, {as_new}",
    )


def plan_power_up(board: Description, state: State, table: Request, first: bool) -> list[Change]:
    """The supplies (unless they are on), then everything else: two changes, since a failure in each is undone apart."""
    from_cold = not is_running(board, state)
    supplies = [_plan_supplies_on(board)] if from_cold else []
    return [*supplies, plan_startup(board, state, table, first, from_cold, after=supplies)]


def plan_startup(
    board: Description, state: State, table: Request, first: bool, from_cold: bool, after: Iterable[Change] = ()
) -> Change:
    """All that follows the supplies."""
    wanted = settings_after_power_up(board, table, first)
    wake_settings = _wake_settings(board, state, wanted) | _forced_settings(board, first)

    sequence = _Sequence(board, state, after)
    if from_cold:
        sequence.add(_plan_inputs_on(board))
    try:
        sequence.write(Request({}, wake_settings))
        if from_cold:
            sequence.add(_plan_reset_pulse(board.chips.values()))
        settings = _settings_still_to_send(board, sequence.state, table, wanted, wake_settings)
        sequence.write(Request(table.codes, settings))
    except IdleChipError as error:
        where = f"{board.startup}, the `startup` table" if board.startup else "a table, and name it as `startup`"
        raise IdleChipError(error.chip, f"for power up, give it one in {where} in the board file") from error
    return sequence.as_one_change()._replace(power="up")


def settings_after_power_up(board: Description, table: Request, first: bool) -> dict[str, RegisterValue]:
    startup = {name: setting.startup for name, setting in board.settings.items()}
    return startup | table.settings | _forced_settings(board, first)


def _forced_settings(board: Description, first: bool) -> dict[str, RegisterValue]:
    return _of_each_chip(board, lambda chip: chip.driver.first_power_up_settings) if first else {}


def _wake_settings(board: Description, state: State, wanted: Settings) -> dict[str, RegisterValue]:
    may_have_power = supplies_on(board, state) and state.power != "down"

    def of_one(chip: ChipSpec) -> Settings:
        staying = {
            setting.short_name: wanted[setting.name]
            for setting in board.settings_of[chip]
            if may_have_power and state.held.get(setting.name) == wanted[setting.name]
        }
        return chip.driver.wake_settings(chip.startup_settings, staying)

    return _of_each_chip(board, of_one)


def _settings_still_to_send(
    board: Description, state: State, table: Request, wanted: Settings, sent: Settings
) -> dict[str, RegisterValue]:
    """A setting that only rides in channels' words is left out if the table has none for it and nothing changes."""
    chips_in_the_table = {board.chip_of[name] for name in table.codes}
    settings = {}
    for name, setting in board.settings.items():
        has_a_carrier = setting.pin or setting.chip.driver.has_setup_word or setting.chip in chips_in_the_table
        changes = state.held.get(name, wanted[name]) != wanted[name]
        if (has_a_carrier or changes) and sent.get(name) != wanted[name]:
            settings[name] = wanted[name]
    return settings


def shutdown_settings(board: Description) -> dict[str, RegisterValue]:
    return _of_each_chip(board, lambda chip: chip.driver.power_down_settings)


def plan_shutdown_writes(board: Description, state: State) -> Change:
    """What the chips must be told before their supplies go, such as to ground their outputs."""
    settings = shutdown_settings(board)
    if not settings:
        return Change([])
    change = plan_write(board, state, Request({}, settings), ramps=False)
    return change._replace(steps=[*change.steps, Wait(change.settle_s)])


def plan_supplies_off(board: Description) -> Change:
    steps = _quiet_inputs(board)
    for supply in reversed(board.pins.supplies):
        steps += [supply.turn_off(), Wait(supply.settle_ms / 1000)]
    return pin_change(steps)


def _plan_supplies_on(board: Description) -> Change:
    steps = _quiet_inputs(board)
    for supply in board.pins.supplies:
        steps += [supply.turn_on(), Wait(supply.settle_ms / 1000)]
    return pin_change(steps)._replace(cleared={*board.outputs, *board.settings}, power="unknown")


def _quiet_inputs(board: Description) -> Plan:
    """Every input low or released. The buffer closes first, so that the chips see none of it."""
    steps: Plan = [board.pins.buffer.turn_off()] if board.pins.buffer else []
    steps += plan_selects(board, "released")
    inputs = dict.fromkeys(pin for chip in board.chips.values() for pin in chip.pins.values())
    return steps + [PinChange(pin, "released" if pin in board.pins.never_low else "low") for pin in inputs]


def _plan_inputs_on(board: Description) -> Change:
    steps = plan_selects(board, "high")
    if board.pins.buffer:
        steps.append(board.pins.buffer.turn_on())
    return pin_change(steps)


def plan_reset(board: Description, state: State) -> Change:
    """Pulse each reset pin, then send those chips their settings and their `written` values again."""
    chips = [chip for chip in board.chips.values() if chip.reset_pin]
    if not chips:
        parts = " or ".join(parts_that(lambda driver: driver.reset_pulse))
        fix = f'add pins = {{ reset = "..." }} to an {parts} in the board file'
        raise RefusedError("no chip has a RESET pin", fix=fix)
    channels = [output.name for chip in chips for output in chip.outputs.values()]
    codes = {name: int(state.held[name]) for name in channels if state.is_written(name)}
    settings = {setting.name: state.setting(setting) for chip in chips for setting in board.settings_of[chip]}
    board.names.request(codes, codes=True)  # the limits may have changed since
    sequence = _Sequence(board, state)
    sequence.add(_plan_reset_pulse(chips)._replace(cleared=channels))
    sequence.write(Request(codes, settings))
    return sequence.as_one_change()


def _plan_reset_pulse(chips: Iterable[ChipSpec]) -> Change:
    """One pulse for all, as long as the slowest needs."""
    pulses = {chip.reset_pin: chip.driver.reset_pulse for chip in chips if chip.reset_pin and chip.driver.reset_pulse}
    if not pulses:
        return Change([])
    steps: Plan = [PinChange(pin, pulse.active) for pin, pulse in pulses.items()]
    steps.append(Wait(max(pulse.hold_s for pulse in pulses.values())))
    steps += [PinChange(pin, opposite(pulse.active)) for pin, pulse in pulses.items()]
    steps.append(Wait(max(pulse.recovery_s for pulse in pulses.values())))
    return pin_change(steps)


def _of_each_chip(board: Description, settings_of: Callable[[ChipSpec], Settings]) -> dict[str, RegisterValue]:
    """Settings by full name, without those whose pin is not wired."""
    return {
        chip.full_name(name): value
        for chip in board.chips.values()
        for name, value in settings_of(chip).items()
        if name in chip.startup_settings
    }


class _Sequence:
    """Changes planned one upon another, to be sent as one. `state` is a scratch copy that follows them."""

    def __init__(self, board: Description, state: State, after: Iterable[Change] = ()) -> None:
        self._board = board
        self._changes: list[Change] = []
        self.state = state.copy()
        for change in after:
            self.state.commit(change)

    def add(self, change: Change) -> None:
        self._changes.append(change)
        self.state.commit(change)

    def write(self, request: Request) -> None:
        """A channel whose start is known is ramped. Any other takes one step, as it must."""
        request, left_out = without_locked_channels(self._board, self.state, request)
        self.add(plan_write(self._board, self.state, request, jump=True)._replace(left_out=left_out))

    def as_one_change(self) -> Change:
        return one_after_another(*self._changes)
