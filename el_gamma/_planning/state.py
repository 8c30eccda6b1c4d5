"""What is known about an open board, and what a plan does to that knowledge."""

from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple

from .._base.plan import Level, PinChange, Plan
from .._base.values import Held
from ..chips._spec import ChipSpec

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
    )


class State:
    def __init__(self) -> None:
        self.values: dict[str, Held] = {}
        self.unconfirmed: set[str] = set()
        self.pins: dict[str, Level] = {}
        self.power: Power = "unknown"
        self.before_power_down: dict[str, Held] = {}
        self.selects_written_to: set[int] = set()  # those that have had a whole write since the opening

    def copy(self) -> "State":
        twin = State()
        twin.values, twin.unconfirmed, twin.pins = dict(self.values), set(self.unconfirmed), dict(self.pins)
        twin.power, twin.before_power_down = self.power, self.before_power_down
        twin.selects_written_to = set(self.selects_written_to)
        return twin

    def is_written(self, name: str) -> bool:
        return name in self.values and name not in self.unconfirmed

    def status(self, name: str) -> Status:
        if name not in self.values:
            return "unknown"
        return "unconfirmed" if name in self.unconfirmed else "written"

    def settings_of(self, chip: ChipSpec) -> dict[str, Held]:
        """A chip's settings by short name: from the record, and from the board file where it has none."""
        return {name: self.values.get(f"{chip.name}.{name}", value) for name, value in chip.startup_settings.items()}

    def commit(self, change: Change) -> None:
        for name in change.cleared:
            self.values.pop(name, None)
            self.unconfirmed.discard(name)
        self.values.update(change.values)
        if self.unconfirmed:
            self.unconfirmed.difference_update(change.values)
        self.pins.update(change.pins)
        self.selects_written_to.update(change.selects)
        self.power = change.power or self.power

    def doubt(self, change: Change, bystanders: Iterable[str]) -> None:
        """Take in a change that may have stopped anywhere. The values kept are the intended ones."""
        self.values.update(change.values)
        self.unconfirmed.update(name for name in (*change.values, *change.cleared, *bystanders) if name in self.values)
        for pin in change.pins:
            self.pins.pop(pin, None)
        self.selects_written_to.difference_update(change.selects)
        if change.power and self.power != change.power:
            self.power = "unknown"
