"""Plans for power up, power down and reset."""

from collections.abc import Callable, Iterable, Mapping

from .._base.errors import RefusedError
from .._base.plan import BusChange, PinChange, Plan, Wait, opposite
from .._base.values import Held
from .._boardfile.description import Description
from .._boardfile.names import Request
from ..chips._driver import Settings
from ..chips._parts import parts_that
from ..chips._spec import ChipSpec
from .state import Change, State, one_after_another, pin_change
from .writes import plan_write


def supplies_on(board: Description, state: State) -> bool:
    return all(state.pins.get(supply.pin) == supply.active for supply in board.pins.supplies)


def is_up(board: Description, state: State) -> bool:
    return state.power == "up" and supplies_on(board, state)


def is_running(board: Description, state: State) -> bool:
    """Up, or with no supply to switch and written to since it last lost power."""
    if is_up(board, state):
        return True
    return not board.pins.supplies and state.power != "down" and any(map(state.is_written, board.outputs))


def demand_power(board: Description, state: State) -> None:
    if state.power == "down":
        raise RefusedError("the board is powered down; run `gammactl power up` first")
    if board.pins.supplies and not is_up(board, state):
        raise RefusedError("the board's supplies are not known to be on; run `gammactl power up` first")


def plan_power_up(board: Description, state: State, table: Request, first: bool) -> list[Change]:
    """The supplies (unless they are on), then everything else: two changes, since a failure in each is undone apart."""
    from_cold = not is_running(board, state)
    supplies = [_plan_supplies_on(board)] if from_cold else []
    forced = _of_each_chip(board, lambda chip: chip.driver.first_power_up_settings) if first else {}
    wake_settings = _wake_settings(board) | forced
    wanted = {name: setting.startup for name, setting in board.settings.items()} | table.settings | forced

    sequence = _Sequence(board, state, after=supplies)
    if from_cold:
        sequence.add(_plan_inputs_on(board))
    sequence.write({}, wake_settings)
    if from_cold:
        sequence.add(_plan_reset_pulse(board.chips.values()))
    sequence.write(table.codes, _settings_still_to_send(board, sequence.state, table, wanted, wake_settings))
    return [*supplies, sequence.as_one_change()._replace(power="up")]


def _wake_settings(board: Description) -> dict[str, Held]:
    return _of_each_chip(board, lambda chip: chip.driver.wake_settings(chip.startup_settings))


def _settings_still_to_send(
    board: Description, state: State, table: Request, wanted: Settings, sent: Settings
) -> dict[str, Held]:
    """A setting that only rides in channels' words is left out if the table has none for it and nothing changes."""
    chips_in_the_table = {board.chip_of[name] for name in table.codes}
    settings = {}
    for name, setting in board.settings.items():
        has_a_carrier = setting.pin or setting.chip.driver.has_setup_word or setting.chip in chips_in_the_table
        changes = state.values.get(name, wanted[name]) != wanted[name]
        if (has_a_carrier or changes) and sent.get(name) != wanted[name]:
            settings[name] = wanted[name]
    return settings


def plan_last_words(board: Description, state: State) -> Change:
    """What the chips must be told before their supplies go, such as to ground their outputs."""
    settings = _of_each_chip(board, lambda chip: chip.driver.power_down_settings)
    if not settings:
        return Change([])
    change = plan_write(board, state, Request({}, settings), ramps=False)
    return change._replace(steps=[*change.steps, Wait(change.settle_s)])


def plan_supplies_off(board: Description) -> Change:
    steps = _quiet_inputs(board)
    for supply in reversed(board.pins.supplies):
        steps += [supply.turn_off(), Wait(supply.settle_ms / 1000)]
    return pin_change(steps)._replace(cleared={*board.outputs, *board.settings}, power="down")


def _plan_supplies_on(board: Description) -> Change:
    steps = _quiet_inputs(board)
    for supply in board.pins.supplies:
        steps += [supply.turn_on(), Wait(supply.settle_ms / 1000)]
    return pin_change(steps)._replace(cleared={*board.outputs, *board.settings}, power="unknown")


def _quiet_inputs(board: Description) -> Plan:
    """Every input low or released. The buffer closes first, so that the chips see none of it."""
    steps: Plan = [board.pins.buffer.turn_off()] if board.pins.buffer else []
    steps.append(BusChange("released"))
    for chip in board.chips.values():
        steps += [PinChange(pin, "released" if pin in board.pins.never_low else "low") for pin in chip.pins.values()]
    return steps


def _plan_inputs_on(board: Description) -> Change:
    steps: Plan = [BusChange("high")]
    if board.pins.buffer:
        steps.append(board.pins.buffer.turn_on())
    return pin_change(steps)


def plan_reset(board: Description, state: State) -> Change:
    """Pulse each reset pin, then send those chips their settings and their `written` values again."""
    chips = _with_reset_pins(board.chips.values())
    if not chips:
        parts = " or ".join(parts_that(lambda driver: driver.reset_pulse))
        raise RefusedError(f'no chip has a RESET pin; add pins = {{ reset = "..." }} to an {parts} in the board file')
    channels = [output.name for chip in chips for output in chip.outputs.values()]
    codes = {name: int(state.values[name]) for name in channels if state.is_written(name)}
    settings = {chip.full_name(name): value for chip in chips for name, value in state.settings_of(chip).items()}
    board.names.request(codes, codes=True)  # the limits may have changed since
    sequence = _Sequence(board, state)
    sequence.add(_plan_reset_pulse(chips)._replace(cleared=channels))
    sequence.write(codes, settings)
    return sequence.as_one_change()


def _with_reset_pins(chips: Iterable[ChipSpec]) -> list[ChipSpec]:
    return [chip for chip in chips if chip.driver.reset_pulse and chip.driver.reset_pulse.pin in chip.pins]


def _plan_reset_pulse(chips: Iterable[ChipSpec]) -> Change:
    """One pulse for all, as long as the slowest needs."""
    pulses = {}
    for chip in _with_reset_pins(chips):
        assert chip.driver.reset_pulse
        pulses[chip.pins[chip.driver.reset_pulse.pin]] = chip.driver.reset_pulse
    if not pulses:
        return Change([])
    steps: Plan = [PinChange(pin, pulse.active) for pin, pulse in pulses.items()]
    steps.append(Wait(max(pulse.hold_s for pulse in pulses.values())))
    steps += [PinChange(pin, opposite(pulse.active)) for pin, pulse in pulses.items()]
    steps.append(Wait(max(pulse.recovery_s for pulse in pulses.values())))
    return pin_change(steps)


def _of_each_chip(board: Description, settings_of: Callable[[ChipSpec], Settings]) -> dict[str, Held]:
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

    def write(self, codes: Mapping[str, int], settings: Settings) -> None:
        self.add(plan_write(self._board, self.state, Request(dict(codes), dict(settings)), ramps=False))

    def as_one_change(self) -> Change:
        return one_after_another(*self._changes)
