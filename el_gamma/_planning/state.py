"""What is known of a board, and every way in which that can change.

Theory of operation
-------------------
The chips cannot be read, so the record is all that anyone knows of them. It answers two questions, and keeps the
answers apart.

What does the chip hold? That is `held`, and each value has a status:

    written       it was sent in full, and nothing since is known to have disturbed it
    unconfirmed   it was sent, or was about to be, but the chip may hold anything
    unknown       there is no value

What did the user mean it to hold? That is `meant`. Only the user's own writes change it, so it outlives a trial, a
failure and a loss of power, and `restore` sends it. Two older copies are kept: `before_last_write` for `undo`, and
`before_power_down` for a `power up --restore` that follows a plain power-up.

    Event                                 held                          meant
    -----------------------------------   ---------------------------   ---------------------------------
    set, apply or undo is sent            written                       takes the values
    ... and fails, or is killed           whole select unconfirmed      takes the values
    a trial, sweep or search writes       as for set
    a trial is kept                                                     takes the values
    restore                               written, from meant
    a channel is locked, and left out     unconfirmed
    reset                                 unknown, unless rewritten
    power down, or a power-up fails       unknown
    a power-up from cold succeeds         written                       becomes its table
    ... or on a running board             written                       takes its table's values
    a reboot, an unplug, or forget        unconfirmed
    another board file moves a supply     unconfirmed
      or a RESET pin of these chips
    the references or a scale change      not written (StaleCode)     refused until volts or codes are chosen

The rules
---------
1. `written` is never wrong. The disk is told the worst (`doubt`) before a change is sent, and the truth afterwards.
2. A code means something only with its references and scale, so it is stored with them.
3. `power` is what the last sequence achieved. A board is up only if its supplies' pins read on as well.
4. `pins` come from the adapter at each opening. A pin whose level is not certain is absent.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple

from .._base.plan import Level, PinChange, Plan
from .._base.values import Held
from .._boardfile.names import ChipSetting
from .._boardfile.stored_values import StaleCode

Status = Literal["written", "unconfirmed", "unknown"]
Power = Literal["up", "down", "unknown"]


class Change(NamedTuple):
    """A plan, and what is true once it has been sent."""

    steps: Plan
    values: Mapping[str, Held] = {}
    selects: Collection[int] = frozenset()  # those that get a frame
    pins: Mapping[str, Level] = {}
    settle_s: float = 0.0
    cleared: Collection[str] = frozenset()  # values lost to a reset or a supply, before `values` are written
    left_out: Collection[str] = frozenset()  # channels that should have been sent again, but are locked
    power: Power | None = None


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
    """Codes and settings are by full name. The three sets of the user's values are replaced, never changed."""

    def __init__(self) -> None:
        self.held: dict[str, Held] = {}
        self.unconfirmed: set[str] = set()
        self.meant: Mapping[str, Held] = {}
        self.before_last_write: Mapping[str, Held] = {}
        self.before_power_down: Mapping[str, Held] = {}
        self.power: Power = "unknown"
        self.pins: dict[str, Level] = {}
        self.selects_written_to: set[int] = set()  # those that have had a whole write since the opening

    def copy(self) -> "State":
        twin = State()
        twin.held = dict(self.held)
        twin.unconfirmed = set(self.unconfirmed)
        twin.meant = self.meant
        twin.before_last_write = self.before_last_write
        twin.before_power_down = self.before_power_down
        twin.power = self.power
        twin.pins = dict(self.pins)
        twin.selects_written_to = set(self.selects_written_to)
        return twin

    # Questions

    def is_written(self, name: str) -> bool:
        return name in self.held and name not in self.unconfirmed and type(self.held[name]) is not StaleCode

    def status(self, name: str) -> Status:
        if name not in self.held:
            return "unknown"
        return "written" if self.is_written(name) else "unconfirmed"

    def best_value(self, name: str) -> Held | None:
        """What the chip holds, if that is certain; or else what it should hold; or else what it may."""
        if self.is_written(name):
            return self.held[name]
        return self.meant.get(name, self.held.get(name))

    def setting(self, setting: ChipSetting) -> Held:
        """The value to go on with, for a write that does not ask for this setting."""
        level = self.pins.get(setting.pin, "released") if setting.pin else "released"
        if level != "released":  # a pin that is driven stays as it is, whatever the record has lost
            for value, its_level in setting.levels.items():
                if its_level == level:
                    return value
        recorded = self.best_value(setting.name)
        return setting.startup if recorded is None else recorded

    def settings(self, of_a_chip: Iterable[ChipSetting]) -> dict[str, Held]:
        """The same for all of a chip's settings, by short name."""
        return {setting.short_name: self.setting(setting) for setting in of_a_chip}

    # What happens to the chips

    def commit(self, change: Change) -> None:
        """The change was sent in full."""
        for name in change.cleared:
            self.held.pop(name, None)
            self.unconfirmed.discard(name)
        self.held.update(change.values)
        if self.unconfirmed:
            self.unconfirmed.difference_update(change.values)
        if change.left_out:
            self.lose_trust(change.left_out)
        self.pins.update(change.pins)
        self.selects_written_to.update(change.selects)
        self.power = change.power or self.power

    def doubt(self, change: Change, bystanders: Iterable[str]) -> None:
        """The change may have stopped anywhere. The values kept are those that were being sent."""
        self.held.update(change.values)
        self.lose_trust([*change.values, *change.cleared, *change.left_out, *bystanders])
        for pin in change.pins:
            self.pins.pop(pin, None)
        self.selects_written_to.difference_update(change.selects)
        if change.power and self.power != change.power:
            self.power = "unknown"

    def lose_trust(self, names: Iterable[str]) -> None:
        """Something may have disturbed these."""
        self.unconfirmed.update(name for name in names if name in self.held)

    def forget(self) -> None:
        self.lose_trust(self.held)
        self.selects_written_to.clear()

    def accept_board_file(self) -> None:
        """The user says that these are the same chips, although the references or scales have changed."""
        self.held = {name: int(value) if type(value) is StaleCode else value for name, value in self.held.items()}

    # What the user does

    def mean(self, values: Mapping[str, Held]) -> None:
        """A write of the user's own. One that changes nothing leaves the earlier one to be undone."""
        self.replace_meant({**self.meant, **values})

    def replace_meant(self, values: Mapping[str, Held]) -> None:
        if values != self.meant:
            self.before_last_write = self.meant
        self.meant = values

    def recode_meant(self, codes: Mapping[str, int]) -> None:
        """The user's foreign codes, worked out for today's board file. That is no write, so `undo` passes over it."""
        recoded = {name: code for name, code in codes.items() if type(self.meant.get(name)) is StaleCode}
        not_in_the_last_write = {
            name: code for name, code in recoded.items() if self.before_last_write.get(name) == self.meant[name]
        }
        self.before_last_write = {**self.before_last_write, **not_in_the_last_write}
        self.meant = {**self.meant, **recoded}

    def take_for_granted(self, settings: Mapping[str, Held]) -> None:
        """Settings that are sent unasked for the first time. They count as the user's, but are nothing to undo."""
        self.meant = {**settings, **self.meant}
        self.before_last_write = {**settings, **self.before_last_write} if self.before_last_write else {}

    def set_aside_meant(self) -> None:
        """A plain power-up is about to replace the values that the user had when the power went."""
        self.before_power_down = self.meant
