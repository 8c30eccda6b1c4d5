"""A board's power-down plan, as data that needs neither the board file nor a driver, and its form in the record."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._base.errors import log
from .._base.plan import BusChange, Expected, Frame, I2CTransfer, Level, PinChange, Plan, Step, Wait
from .._boardfile.board_file import board_from_text, description_of
from .._boardfile.description import Description
from .._planning.power import plan_shutdown_writes, plan_supplies_off, shutdown_settings
from .._planning.state import State
from ..transport import I2CWiring, Transport, WiredChip, Wiring
from . import backends
from .binding import chip_groups
from .history import SIGNS_OF_DAMAGE, check
from .record import Parts

_STEP_TYPES: dict[str, Any] = {"frame": Frame, "pin": PinChange, "bus": BusChange, "wait": Wait}


class PowerDownPlan(NamedTuple):
    path: str  # of the board file; empty for chips that were declared in code
    url_was_given: bool  # in place of the board file's
    wirings: Sequence[Wiring]  # the bus's first
    adapters: Sequence[str | None]  # the stem of each wiring's record, where it is known
    parts: Parts
    pin_uses: Mapping[str, str]
    shutdown: Plan  # what the chips are told while they have power
    shutdown_settings: str  # the same in words, such as "lcd.outputs = grounded"
    without_shutdown: Sequence[str]  # warnings, for when it cannot be sent
    off: Plan  # the inputs go quiet, and then the supplies go off
    is_pending: bool = True  # its power-up has not been undone

    @property
    def url(self) -> str:
        return self.wirings[0].url

    @property
    def supplies(self) -> Mapping[str, Level]:
        """The level that turns each on, in power-up order."""
        return self.wirings[0].supplies

    def at(self, url: str) -> "PowerDownPlan":
        """One adapter has several URLs, as with its serial number and without."""
        return self._replace(wirings=[self.wirings[0]._replace(url=url), *self.wirings[1:]])

    def transports(self) -> list[Transport]:
        return [backends.transport_for(wiring, tolerant=True) for wiring in self.wirings]

    def adapter_of(self, pin: str) -> str | None:
        return next(
            (stem for wiring, stem in zip(self.wirings, self.adapters, strict=True) if pin in wiring.pins), None
        )

    def uses(self, pin: str, other: "PowerDownPlan") -> bool:
        """Whether it has this pin of another plan's, on the same adapter."""
        return pin in self.pin_uses and is_same_adapter(self.adapter_of(pin), other.adapter_of(pin))

    def shares_chips_with(self, other: "PowerDownPlan") -> bool:
        """If they are on the same adapter."""
        return not self.parts.keys().isdisjoint(other.parts)

    def is_for_the_board_of(self, other: "PowerDownPlan") -> bool:
        """The same board file, or one with a select and a supply in common."""
        shares_a_supply = not self.supplies.keys().isdisjoint(other.supplies)
        return self.path == other.path or (self.shares_chips_with(other) and shares_a_supply)

    def has_every_supply_of(self, other: "PowerDownPlan") -> bool:
        return all(pin in self.supplies and self.uses(pin, other) for pin in other.supplies)

    def switches_on_a_supply_of(self, other: "PowerDownPlan") -> bool:
        """As when two board files disagree on which level is off."""
        levels = {step.pin: step.level for step in self.off if isinstance(step, PinChange)}
        return any(levels.get(pin) == on and self.uses(pin, other) for pin, on in other.supplies.items())

    def covers(self, other: "PowerDownPlan") -> bool:
        """Whether it does all of another's work, in the same order."""
        own_steps = iter(self.off)  # each search goes on from where the last one stopped
        return (
            all(step in own_steps for step in other.off if not isinstance(step, Wait))
            and _chips_written_by(other.shutdown) <= _chips_written_by(self.shutdown)
            and all(self.uses(pin, other) for pin in other.pin_uses)
        )


def is_same_adapter(one: str | None, other: str | None) -> bool:
    """One that is not known may be any."""
    return one is None or other is None or one == other


def _chips_written_by(shutdown: Plan) -> set[tuple[int, int]]:
    """The chips and not the words, since the words change with the chips' other settings."""
    frames = {(step.select, step.length) for step in shutdown if isinstance(step, Frame)}
    return frames | {(step.address, 0) for step in shutdown if isinstance(step, I2CTransfer)}


def plan_for(
    board: Description, state: State, transports: Sequence[Transport], adapters: Sequence[str | None]
) -> PowerDownPlan:
    groups = chip_groups(board, transports[0].select_name)
    drivers = {chip.part: chip.driver for chip in board.chips.values() if chip.driver.power_down_settings}
    shutdown: Plan = []
    try:
        shutdown = plan_shutdown_writes(board, state).steps
    except Exception as error:  # a driver may be from another package, and no fault of its may keep a supply on
        log.warning("cannot plan what the chips are told before power down: %s", error)
    return PowerDownPlan(
        path=board.source.path if board.source else "",
        url_was_given=bool(board.source and board.source.url),
        wirings=[transport.wiring for transport in transports],
        adapters=adapters,
        parts={select: [chip.part for chip in chain] for select, chain in groups.items()},
        pin_uses=board.pins.uses,
        shutdown=shutdown,
        shutdown_settings=", ".join(f"{name} = {value}" for name, value in shutdown_settings(board).items()),
        without_shutdown=[f"the {part}'s {driver.without_power_down_settings}" for part, driver in drivers.items()],
        off=plan_supplies_off(board).steps,
    )


# Its form in the record


def stored_plan(plan: PowerDownPlan) -> dict[str, Any]:
    return plan._asdict() | {
        "wirings": [_stored_wiring(wiring) for wiring in plan.wirings],
        "shutdown": [_stored_step(step) for step in plan.shutdown],
        "off": [_stored_step(step) for step in plan.off],
    }


def _stored_wiring(wiring: Wiring) -> dict[str, Any]:
    return wiring._asdict() | {
        "bus": wiring.bus,
        "folder": str(wiring.folder.absolute()),
        "read_selects": sorted(wiring.read_selects),
        "pins": sorted(wiring.pins),
        "never_low": sorted(wiring.never_low),
        "chips": [chip._asdict() for chip in wiring.chips],
    }


def _stored_step(step: Step) -> list[Any]:
    if isinstance(step, I2CTransfer):
        return ["i2c", dataclasses.asdict(step) | {"write": step.write.hex()}]
    return [next(name for name, kind in _STEP_TYPES.items() if type(step) is kind), *step]


def read_plans(stored: Sequence[Any], stem: str | None) -> list[PowerDownPlan]:
    """Those of one record, oldest first."""
    plans = []
    for one in stored:
        try:
            plans.append(_from_board_file(one["board_file"], stem) if "board_file" in one else _read_plan(one))
        except (*SIGNS_OF_DAMAGE, OSError):
            log.warning("a power-down plan in the record of %s is damaged, and is left out", stem)
    return plans


def _read_plan(stored: Any) -> PowerDownPlan:
    plan = PowerDownPlan(**stored)._replace(
        wirings=[_read_wiring(wiring) for wiring in stored["wirings"]],
        shutdown=[_read_step(*step) for step in stored["shutdown"]],
        off=[_read_step(*step) for step in stored["off"]],
    )
    check(isinstance(plan.url, str) and len(plan.adapters) == len(plan.wirings))
    check(all(isinstance(table, dict) for table in (plan.parts, plan.pin_uses, plan.supplies)))
    pins = {pin for wiring in plan.wirings for pin in wiring.pins}
    for step in plan.shutdown + plan.off:
        check(not isinstance(step, PinChange) or (step.pin in pins and step.level in ("low", "high", "released")))
    return plan


def _read_wiring(stored: Any) -> Wiring:
    fields = dict(stored)
    kind = I2CWiring if fields.pop("bus") == "i2c" else Wiring
    fields |= {key: frozenset(fields[key]) for key in ("read_selects", "pins", "never_low")}
    fields["folder"] = Path(fields["folder"])
    fields["selects"] = {int(select): clocks for select, clocks in fields["selects"].items()}
    fields["chips"] = [WiredChip(**chip) for chip in fields["chips"]]
    return kind(**fields)


def _read_step(name: str, *fields: Any) -> Any:
    if name != "i2c":
        return _STEP_TYPES[name](*fields)
    (transfer,) = fields
    expect = tuple(Expected(*field)._replace(values=tuple(field[3])) for field in transfer["expect"])
    return I2CTransfer(**transfer | {"write": bytes.fromhex(transfer["write"]), "expect": expect})


def _from_board_file(source: Any, stem: str | None) -> PowerDownPlan:
    """Format 2 stored the text of the board file."""
    board = description_of(board_from_text(source["text"], source["path"], source["url"]))
    transports = [backends.transport_for(wiring, tolerant=True) for wiring in backends.wirings(board)]
    return plan_for(board, State(), transports, [stem, *[None] * (len(transports) - 1)])
