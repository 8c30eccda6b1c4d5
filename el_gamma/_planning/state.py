"""What is known of a board, and every way in which that can change.

Theory of operation
-------------------
Most of the chips cannot be read, so the record is all that anyone knows of them. It answers two questions, and keeps
the answers apart.

What does the chip hold? That is `held`, and each value has a status:

    written       it was sent in full, and nothing since is known to have disturbed it
    unconfirmed   it was sent, or was about to be, but the chip may hold anything
    unknown       there is no value

What does the user want it to hold? That is the `intent`. Only the user's own writes change it, so it outlives a trial,
a failure and a loss of power, and `restore` sends it. Each change of it is an entry in the history (history.py).

    Event                                 held                          intent
    -----------------------------------   ---------------------------   ---------------------------------
    set, apply or undo is sent            written                       takes the values
    ... and fails, or is killed           whole select unconfirmed      takes the values
    a trial, sweep or search writes       as for set
    a trial is kept                                                     takes the values
    restore                               written, from the intent
    a channel is locked, and left out     unconfirmed
    a chip on I2C is read (readback.py)   written                       takes the values, if by `read`
    reset                                 unknown, unless rewritten
    power down, or a power-up fails       unknown
    a power-up from cold succeeds         written                       becomes its table
    ... or on a running board             written                       takes its table's values
    a reboot, an unplug, or forget        unconfirmed
    another board file moves a supply     unconfirmed
      or a RESET pin of these chips
    the references or a scale change      not written (StaleCode)       refused until volts or codes are chosen

The rules
---------
1. `written` is never wrong. The disk is told the worst (`invalidate`) before a change is sent, and the truth after.
2. A code means something only with its references and scale, so it is stored with them.
3. `power` is what the last sequence achieved. A board is up only if its supplies' pins read on as well.
4. `pins` come from the adapter at each opening. A pin whose level is not certain is absent.
"""

from collections.abc import Collection, Container, Iterable, Mapping
from typing import Literal, NamedTuple

from .._base.plan import Level, PinChange, Plan
from .._base.values import RegisterValue
from .._boardfile.names import ChipSetting
from .._boardfile.stored_values import StaleCode
from ..chips._spec import ChipSpec
from .readback import Registers, Suspect, Suspects

Status = Literal["written", "unconfirmed", "unknown"]
Power = Literal["up", "down", "unknown"]


class Change(NamedTuple):
    """A plan, and what is true once it has been sent."""

    steps: Plan
    values: Mapping[str, RegisterValue] = {}
    selects: Collection[int] = frozenset()  # those that get a frame
    pins: Mapping[str, Level] = {}
    settle_s: float = 0.0
    cleared: Collection[str] = frozenset()  # values lost to a reset or a supply, before `values` are written
    left_out: Collection[str] = frozenset()  # channels that should have been sent again, but are locked
    power: Power | None = None


class MissingSupply(NamedTuple):
    """A supply of these chips that is not known to be on, and that only another board file names."""

    pin: str
    board_file: str


def pin_change(steps: Plan) -> Change:
    """The Change of a plan that has no frame."""
    return Change(steps, pins={step.pin: step.level for step in steps if isinstance(step, PinChange)})


def one_after_another(*changes: Change) -> Change:
    """Several changes as one. Whatever any of them clears is cleared before all of their values."""
    return Change(
        steps=[step for change in changes for step in change.steps],
        values={name: value for change in changes for name, value in change.values.items()},
        selects={select for change in changes for select in change.selects},
        pins={pin: level for change in changes for pin, level in change.pins.items()},
        settle_s=max(change.settle_s for change in changes),
        cleared={name for change in changes for name in change.cleared},
        left_out={name for change in changes for name in change.left_out},
    )


class State:
    """Codes and settings are by full name. The intent is replaced and never changed, since history entries share it."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.held: dict[str, RegisterValue] = {}
        self.unconfirmed: set[str] = set()
        self.intent: Mapping[str, RegisterValue] = {}
        self.power: Power = "unknown"
        self.pins: dict[str, Level] = {}
        self.selects_written_to: set[int] = set()  # those that have had a whole write since the opening
        self.missing_supply: MissingSupply | None = None
        self.registers: dict[int, Registers] = {}  # by address: how each chip read, if that still holds; not recorded
        self.suspects: Suspects = {}

    def copy(self) -> "State":
        twin = State()
        twin.held = dict(self.held)
        twin.unconfirmed = set(self.unconfirmed)
        twin.intent = self.intent
        twin.power = self.power
        twin.pins = dict(self.pins)
        twin.selects_written_to = set(self.selects_written_to)
        twin.missing_supply = self.missing_supply
        twin.registers = dict(self.registers)
        twin.suspects = dict(self.suspects)
        return twin

    # Questions

    def is_written(self, name: str) -> bool:
        return name in self.held and name not in self.unconfirmed and type(self.held[name]) is not StaleCode

    def status(self, name: str) -> Status:
        if name not in self.held:
            return "unknown"
        return "written" if self.is_written(name) else "unconfirmed"

    def best_value(self, name: str) -> RegisterValue | None:
        """What the chip holds, if that is certain; or else what it should hold; or else what it may."""
        if self.is_written(name):
            return self.held[name]
        return self.intent.get(name, self.held.get(name))

    def setting(self, setting: ChipSetting) -> RegisterValue:
        """The value to go on with, for a write that does not ask for this setting."""
        level = self.pins.get(setting.pin, "released") if setting.pin else "released"
        if level != "released":  # a pin that is driven stays as it is, whatever the record has lost
            for value, its_level in setting.levels.items():
                if its_level == level:
                    return value
        recorded = self.best_value(setting.name)
        return setting.startup if recorded is None else recorded

    def settings(self, of_a_chip: Iterable[ChipSetting]) -> dict[str, RegisterValue]:
        """The same for all of a chip's settings, by short name."""
        return {setting.short_name: self.setting(setting) for setting in of_a_chip}

    def as_suspects(self, names: Iterable[str]) -> Suspects:
        """These channels, as they stand before a write that may go wrong."""
        known = {name: int(self.held[name]) for name in names if self.is_written(name)}
        return {name: Suspect(code, (code,)) for name, code in known.items()} | self.suspects

    # What happens to the chips

    def take_reading(self, chip: ChipSpec, registers: Registers) -> None:
        self.registers[chip.i2c.address] = registers
        for channel, output in chip.outputs.items():
            name, reading = output.name, registers[channel]
            if name in self.suspects and chip.i2c.reads_outputs:
                self.suspects[name] = Suspect(reading, (reading,))
            code, readings = self.suspects.get(name, (reading, (reading,)))
            if reading in readings:
                self.held[name] = code
            else:
                self.suspects[name] = Suspect(code, ())
                self.held.setdefault(name, code)
            if reading == code and readings:
                self.unconfirmed.discard(name)
            else:
                self.unconfirmed.add(name)

    def commit(self, change: Change) -> None:
        """The change was sent in full."""
        for name in change.cleared:
            self.held.pop(name, None)
            self.unconfirmed.discard(name)
        if change.cleared:
            self.registers.clear()  # the suspects stay, since a chip's digital supply may not be among those switched
        if self.suspects:
            self.suspects = {name: suspect for name, suspect in self.suspects.items() if name not in change.values}
        self.held.update(change.values)
        if self.unconfirmed:
            self.unconfirmed.difference_update(change.values)
        if change.left_out:
            self.mark_unconfirmed(change.left_out)
        self.pins.update(change.pins)
        self.selects_written_to.update(change.selects)
        self.power = change.power or self.power

    def invalidate(self, change: Change, bystanders: Iterable[str]) -> None:
        """The change may have stopped anywhere. The values kept are those that were being sent."""
        self.held.update(change.values)
        self.mark_unconfirmed([*change.values, *change.cleared, *change.left_out, *bystanders])
        for pin in change.pins:
            self.pins.pop(pin, None)
        self.selects_written_to.difference_update(change.selects)
        self.registers.clear()
        if change.power and self.power != change.power:
            self.power = "unknown"

    def mark_unconfirmed(self, names: Iterable[str]) -> None:
        """Something may have disturbed these."""
        self.unconfirmed.update(name for name in names if name in self.held)

    def forget(self) -> None:
        self.mark_unconfirmed(self.held)
        self.selects_written_to.clear()
        self.registers.clear()

    def accept_stale_codes(self) -> None:
        """The user says that these are the same chips, although the references or scales have changed."""
        self.held = {name: int(value) if type(value) is StaleCode else value for name, value in self.held.items()}

    def accept_suspects(self, but: Container[str]) -> None:
        """For a restore: an output that is not known may go back to the last code that it was known to have."""
        for name, (code, _) in self.suspects.items():
            if name not in but:
                self.suspects[name] = Suspect(code, (code,))

    # Changes of the intent that are no write, and so no entry in the history

    def recode_intent(self, codes: Mapping[str, int]) -> None:
        """Replace the intent's stale codes by the ones that were worked out for today's board file."""
        recoded = {name: code for name, code in codes.items() if type(self.intent.get(name)) is StaleCode}
        if recoded:
            self.intent = {**self.intent, **recoded}

    def adopt_default_settings(self, settings: Mapping[str, RegisterValue]) -> None:
        """Settings that are sent unasked for the first time count as the user's."""
        self.intent = {**settings, **self.intent}
