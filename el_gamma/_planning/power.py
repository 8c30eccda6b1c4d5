"""Plans for power up, power down and reset."""

from collections.abc import Iterable, Mapping

from .._base.errors import RefusedError
from .._base.plan import BusChange, Level, PinChange, Plan, Wait
from .._base.values import Held
from .._boardfile.description import BoardFile
from .._boardfile.names import Request
from ..chips import AD8385, EL5625, Chip
from .state import Change, State
from .writes import plan_write, settings_now

RESET_PULSE_S = 0.001  # inferred: the datasheet gives neither a pulse width nor a recovery time


def supplies_on(board: BoardFile, state: State) -> bool:
    return all(state.pins.get(supply.pin) == supply.active for supply in board._supplies)


def is_up(board: BoardFile, state: State) -> bool:
    return state.power == "up" and supplies_on(board, state)


def is_running(board: BoardFile, state: State) -> bool:
    """Up, or with no supply to switch and written to since it last lost power."""
    in_use = not board._supplies and state.power != "down" and any(map(state.is_written, board.outputs))
    return in_use or is_up(board, state)


def demand_power(board: BoardFile, state: State) -> None:
    if state.power == "down":
        raise RefusedError("the board is powered down; run `gammactl power up` first")
    if board._supplies and not is_up(board, state):
        raise RefusedError("the board's supplies are not known to be on; run `gammactl power up` first")


def plan_power_up(board: BoardFile, state: State, table: Request, first: bool) -> list[Change]:
    """The supplies (unless they are on), then everything else: two changes, since a failure in each is undone apart."""
    cold = not is_running(board, state)
    state, changes = state.copy(), []
    if cold:
        changes.append(plan_supplies(board, on=True))
        state.commit(changes[0])

    chips = board.chips.values()
    forced = {f"{chip.name}.thermal_switch": "on" for chip in chips if first and isinstance(chip, AD8385)}
    startup = {name: chip.startup_settings[setting] for name, (chip, setting) in board._names.settings.items()}
    wanted = startup | table.settings | forced
    modes: dict[str, Held] = {}
    for chip in chips:
        if isinstance(chip, AD8385):
            switch = f"{chip.name}.thermal_switch"
            modes |= {f"{chip.name}.outputs": "normal", switch: (startup | forced)[switch]}

    sequence = _Sequence(board, state)
    if cold:
        sequence.add(_change([BusChange("high"), *([board._io_enable.turn(True)] if board._io_enable else [])]))
    sequence.write({}, modes)
    if cold:
        sequence.pulse_reset(chips)
    # An EL5325A's oscillator rides in its channels' words, so a chip with none in the table gets no word.
    loaded = {board.outputs[name].chip for name in table.codes}
    rest = {}
    for name, (chip, setting) in board._names.settings.items():
        reachable = chip._HAS_SETUP_WORD or chip._SETTINGS[setting].role or chip.name in loaded
        if (reachable or state.values.get(name, wanted[name]) != wanted[name]) and modes.get(name) != wanted[name]:
            rest[name] = wanted[name]
    sequence.write(table.codes, rest)
    return [*changes, sequence.whole()._replace(power="up")]


def plan_grounding(board: BoardFile, state: State) -> Change:
    """Ground every AD8385's outputs. TSTM would override that, so it goes low too."""
    settings: dict[str, Held] = {}
    for name, (_, setting) in board._names.settings.items():
        if setting in ("outputs", "test_mode"):
            settings[name] = "grounded" if setting == "outputs" else "off"
    change = plan_write(board, state, Request({}, settings), ramps=False)
    return change._replace(steps=[*change.steps, Wait(change.settle_s)]) if settings else change


def plan_supplies(board: BoardFile, on: bool) -> Change:
    """Quiet the inputs, then switch: on in the board file's order, or off in reverse. Every value is lost."""
    steps = _quiet_inputs(board)
    for supply in board._supplies if on else reversed(board._supplies):
        steps += [supply.turn(on), Wait(supply.settle_ms / 1000)]
    return _change(steps, cleared=[*board.outputs, *board._names.settings])._replace(power="unknown" if on else "down")


def plan_reset(board: BoardFile, state: State) -> Change:
    chips = [chip for chip in board.chips.values() if isinstance(chip, EL5625) and "reset" in chip.pins]
    if not chips:
        raise RefusedError('no chip has a RESET pin; add pins = { reset = "..." } to an EL5625 in the board file')
    names = [output.name for chip in chips for output in chip.outputs.values()]
    codes = {name: int(state.values[name]) for name in names if state.is_written(name)}
    settings = {f"{chip.name}.{name}": value for chip in chips for name, value in settings_now(chip, state).items()}
    board._names.request(codes, codes=True)  # the limits may have changed since
    sequence = _Sequence(board, state.copy())
    sequence.add(_change([], cleared=names))
    sequence.pulse_reset(chips)
    sequence.write(codes, settings)
    return sequence.whole()


def _quiet_inputs(board: BoardFile) -> Plan:
    """Every input low or released. The buffer closes first, so that the chips see none of it."""
    steps: Plan = [board._io_enable.turn(False)] if board._io_enable else []
    steps.append(BusChange("released"))
    for chip in board.chips.values():
        steps += [PinChange(pin, "released" if role in chip._NEVER_LOW else "low") for role, pin in chip.pins.items()]
    return steps


def _change(steps: Plan, cleared: Iterable[str] = ()) -> Change:
    pins: dict[str, Level] = {step.pin: step.level for step in steps if isinstance(step, PinChange)}
    return Change(steps, pins=pins, cleared=frozenset(cleared))


class _Sequence:
    """Changes planned one upon another, to be sent as one."""

    def __init__(self, board: BoardFile, scratch: State) -> None:
        self._board, self._state = board, scratch
        self._changes: list[Change] = []

    def add(self, change: Change) -> None:
        self._changes.append(change)
        self._state.commit(change)

    def write(self, codes: Mapping[str, int], settings: Mapping[str, Held]) -> None:
        self.add(plan_write(self._board, self._state, Request(dict(codes), dict(settings)), ramps=False))

    def pulse_reset(self, chips: Iterable[Chip]) -> None:
        if pins := [chip.pins["reset"] for chip in chips if "reset" in chip.pins]:
            low, high = [PinChange(pin, "low") for pin in pins], [PinChange(pin, "high") for pin in pins]
            self.add(_change([*low, Wait(RESET_PULSE_S), *high, Wait(RESET_PULSE_S)]))

    def whole(self) -> Change:
        changes = self._changes
        return Change(
            [step for change in changes for step in change.steps],
            {name: value for change in changes for name, value in change.values.items()},
            {select for change in changes for select in change.selects},
            {pin: level for change in changes for pin, level in change.pins.items()},
            max(change.settle_s for change in changes),
            {name for change in changes for name in change.cleared},
        )
