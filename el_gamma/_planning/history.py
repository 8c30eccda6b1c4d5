"""An entry of the history, and which values `undo` and `power up --restore` pick from it."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Literal, NamedTuple

from .._base.errors import RefusedError, by_interface, log, some_of
from .._base.values import RegisterValue
from .._boardfile.description import Description

Intent = Mapping[str, RegisterValue]
Kind = Literal["write", "undo", "read", "power up", "power up --restore", "power down", "snapshot", "upgrade"]


class Entry(NamedTuple):
    """The user's intent after a command, and before it. For a power sequence the two may be the same."""

    number: int
    time: float
    command: str
    kind: Kind
    values: Intent
    before: Intent

    def replaced(self) -> dict[str, RegisterValue | None]:
        """The old value of each name that it changed. None stands for a name that had none."""
        names = {**self.before, **self.values}
        return {name: self.before.get(name) for name in names if self.before.get(name) != self.values.get(name)}


def values_to_undo(intent: Intent, newest_first: Iterable[Entry], steps: int) -> Intent:
    """What the last `steps` writes replaced."""
    if isinstance(steps, bool) or not hasattr(steps, "__index__") or steps < 1:
        raise RefusedError(f"cannot go back {steps!r} writes", fix="give a whole number from 1 up")
    writes = list(islice(filter(None, map(Entry.replaced, newest_first)), min(steps, 1 << 30)))
    if not writes:
        raise RefusedError("there is nothing to undo: the history has no write")
    if len(writes) < steps:
        raise RefusedError(f"cannot go back {steps} writes: the history has only {len(writes)}")
    values: dict[str, RegisterValue] = {}
    first_values = []
    for replaced in writes:
        for name, old in replaced.items():
            if name in intent and old is None:
                first_values.append(name)
            elif name in intent and old is not None:
                values[name] = old
    if not values:
        raise RefusedError("there is nothing to undo: no present value had another before", fix=_how_to_go_further())
    if first_values:
        log.warning("%s had no value before, so the first that it was given stays", some_of(first_values))
    return values


def _how_to_go_further() -> str:
    return by_interface(
        script='history() lists the earlier entries, and apply("@NUMBER") brings one back',
        prompt='`gammactl history` lists the earlier entries, and `gammactl apply "@NUMBER"` brings one back',
        page="bring back an earlier entry from the history",
    )


def values_before_plain_power_ups(
    board: Description, intent: Intent, newest_first: Iterable[Entry], is_in_use: bool
) -> Intent:
    """The user's last work: the intent, with every plain power-up since then taken back."""
    values = intent
    for place, entry in enumerate(newest_first):
        replaced = entry.replaced()
        if entry.kind == "upgrade" and place == 0 and is_in_use:
            # Older records do not say which came last. They restored the values from before the last power down.
            return next((older.values for older in newest_first if older.kind == "power down"), values)
        if replaced and entry.kind != "power up":
            break
        earlier = {name: value for name, value in {**values, **replaced}.items() if value is not None}
        if has_channels(board, earlier):
            values = earlier
    return values


def has_channels(board: Description, values: Intent) -> bool:
    """On a board that has no channels, any setting counts."""
    return not (board.outputs or board.settings).keys().isdisjoint(values)
