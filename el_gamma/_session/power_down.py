"""Keeping one adapter's power-down plans true, and carrying one out.

A plan is stored before its power-up, and stays pending until it, or one that covers it, has been carried out.
Afterwards it still tells a board file that leaves out a supply that these chips have one.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from .._base.advice import how_to
from .._base.errors import HardwareError, RefusedError, log
from .._base.plan import Level, PinChange, Plan, SentPlan, Step, opposite
from .._planning.state import MissingSupply
from .exchange import exchange
from .links import Links
from .power_down_plan import PowerDownPlan, read_plans, stored_plan
from .record import Parts

Observer = Callable[[Plan], object]


class StoredPlans:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._record = links.bus.record
        self.all = read_plans(self._record.power_down_plans, self._record.stem)

    def _keep(self, plans: list[PowerDownPlan]) -> None:
        self.all = plans
        self._record.power_down_plans = [stored_plan(plan) for plan in plans]

    def add(self, plan: PowerDownPlan, forget_other_supplies: bool) -> None:
        """Before a power-up. Refuses one that would leave the board on by two wirings at once."""
        kept = [earlier for earlier in self.all if not self._is_replaced(earlier, plan)]
        if forget_other_supplies:
            kept = [other for other in kept if not self._missing_supply(other, plan.parts, list(plan.supplies))]
        self._keep([*kept, plan])

    def _is_replaced(self, earlier: PowerDownPlan, plan: PowerDownPlan) -> bool:
        """Whether it is an older wiring of this board, and every supply that it alone has is off."""
        if not earlier.is_for_the_board_of(plan):
            return plan.covers(earlier) and plan.shares_chips_with(earlier)
        if not earlier.is_pending:
            return earlier.path == plan.path or not earlier.supplies.keys() > plan.supplies.keys()
        its_own = [pin for pin in earlier.supplies if not plan.uses(pin, earlier)]
        levels = {pin: self._links.level_of(pin, earlier.adapter_of(pin)) for pin in its_own}
        still_on = [pin for pin in its_own if levels[pin] == earlier.supplies[pin]]
        if still_on and not plan.supplies.items() <= earlier.supplies.items():
            problem = f"the supply on {still_on[0]} is still on from a power up by another wiring"
            raise RefusedError(problem, fix=f"{how_to('power down by file')} first")
        return not still_on and None not in levels.values()

    def refresh(self, plan: PowerDownPlan) -> None:
        """The shutdown words carry the chips' other settings, so they follow the user's changes."""
        if any(stored.is_pending and stored != plan and _is_the_same_plan(stored, plan) for stored in self.all):
            self._keep(
                [plan if stored.is_pending and _is_the_same_plan(stored, plan) else stored for stored in self.all]
            )

    def note_done(self, plan: PowerDownPlan) -> None:
        def is_done(other: PowerDownPlan) -> bool:
            is_outdated = other.path == plan.path and not other.is_pending
            return is_outdated or (plan.covers(other) and (plan.shares_chips_with(other) or other.path == plan.path))

        done = [plan._replace(is_pending=False)] if plan.supplies else []
        self._keep([*(other for other in self.all if not is_done(other)), *done])

    def missing_supply(self, path: str, parts: Parts, supply_pins: Sequence[str]) -> MissingSupply | None:
        """A supply that is not known to be on, which another board file gives these chips and this one leaves out."""
        others = (other for other in self.all if other.path != path)
        return next(filter(None, (self._missing_supply(other, parts, supply_pins) for other in others)), None)

    def _missing_supply(self, other: PowerDownPlan, parts: Parts, supply_pins: Sequence[str]) -> MissingSupply | None:
        if not other.supplies.keys() >= set(supply_pins) or all(other.parts.get(key) != parts[key] for key in parts):
            return None
        for pin, on in other.supplies.items():
            level = self._links.level_of(pin, other.adapter_of(pin))
            is_on = level == on if level else other.is_pending
            if pin not in supply_pins and not is_on:
                return MissingSupply(pin, other.path)
        return None

    def warn_of_supplies_left_on(self, plan: PowerDownPlan) -> None:
        """After a power down that did not undo every power-up of the same chips."""
        for other in self.all:
            if other.is_pending and other.path == plan.path:
                fix = how_to("power down by file")
                log.warning("%s has changed since power up, so a supply may still be on; %s", other.path, fix)
            elif other.is_pending and other.shares_chips_with(plan) and not plan.has_every_supply_of(other):
                fix = f"run `gammactl -b {other.path} power down`"
                log.warning("a supply that this board file lacks may still be on; %s", fix)


def _is_the_same_plan(one: PowerDownPlan, other: PowerDownPlan) -> bool:
    return (one.path, one.url, one.off, one.parts) == (other.path, other.url, other.off, other.parts)


class PowerDown:
    """One run of a plan. Only an adapter can keep a step from the pins: not the disk, an observer or another step.

    Its warnings wait until the end, since a log's handler is one more thing that can fail.
    """

    def __init__(self, plan: PowerDownPlan, links: Links, observers: Sequence[Observer]) -> None:
        self._plan = plan
        self._links = links
        self._observers = observers
        self._warnings: dict[str, None] = {}
        self._failures: list[BaseException] = []
        self.sent = SentPlan()
        self.summary = ""

    def run(self, stored: StoredPlans, command: str, may_have_power: bool) -> None:
        """Raises the first failure, once every step has been tried."""
        plan, links = self._plan, self._links
        shutdown = plan.shutdown if may_have_power and self._has_power() else []
        self._announce(shutdown + plan.off)
        has_shut_down = bool(shutdown) and self._send(shutdown)
        # A dead bus must not keep a supply on, so after a failure each step is tried by itself.
        is_done = self._send(plan.off) or all([self._send_one(step) for step in plan.off])  # noqa: C419
        if is_done:
            links.bus.record.note_power_down(plan.parts, plan.supplies, links.marks(), command)
            stored.note_done(plan)
        self._save()
        self.summary = _summary(plan, has_shut_down)
        for warning in self._warnings:
            log.warning("%s", warning)
        if self._failures:
            raise self._failures[0]

    def _has_power(self) -> bool:
        """No word may go to a chip without power. Only a board with no supply to read must go by the record."""
        plan, levels = self._plan, self._links.levels()
        groups = (self._links.bus.record.group(select, parts) for select, parts in plan.parts.items())
        was_down = any(group and group["power"] == "down" for group in groups)
        if not plan.supplies:
            return not was_down
        supplies = [(levels.get(pin, "released"), on) for pin, on in plan.supplies.items()]
        is_known_off = was_down and all(level != on for level, on in supplies)
        if any(level == "released" for level, _ in supplies) and not is_known_off:
            self._warnings |= {
                f"{what}, since its supplies are not known to be on": None for what in plan.without_shutdown
            }
        return all(level == on for level, on in supplies)

    def _announce(self, steps: Plan) -> None:
        links, levels = self._links, self._links.levels()
        changes = [step for step in steps if isinstance(step, PinChange)]
        links.mark_as_moving({pin for pin, level in changes if levels.get(pin) != level})
        links.bus.record.invalidate_after_pin_loss(self._plan.parts)
        self._save(moving=dict(changes))

    def _save(self, moving: Mapping[str, Level] = {}) -> None:
        try:
            self._links.save(durable=True, uncertain=moving, about_to_be=moving)
        except HardwareError as error:
            self._links.mark_as_outdated()
            self._warnings[f"powering down without the record: {error}"] = None

    def _send(self, steps: Plan) -> bool:
        for observer in self._observers:
            try:
                observer(steps)
            except Exception as error:
                self._warnings[f"powering down in spite of an observer's error: {error}"] = None
            except BaseException as error:
                self._failures.append(error)
        try:
            if self._links.dry_run:
                self._links.pretend_to_send(steps)
            else:
                exchange(self._links.send, steps)
        except BaseException as error:
            self._failures.append(error)
            return False
        self.sent += steps
        return True

    def _send_one(self, step: Step) -> bool:
        with suppress(Exception):
            self._links.send([step])
            return True
        return False


def supplies_read_off(plan: PowerDownPlan, links: Links) -> bool:
    levels = links.levels()
    return all(levels.get(pin) == opposite(on) for pin, on in plan.supplies.items())


def _summary(plan: PowerDownPlan, has_shut_down: bool) -> str:
    done = f"set {plan.shutdown_settings}; quieted the inputs" if has_shut_down else "quieted the inputs"
    if not plan.supplies:
        outputs = "the other outputs" if has_shut_down else "the outputs"
        return f"{done}; switched no supply off, so {outputs} are still live"
    names = [plan.pin_uses[pin].removeprefix("supply.") for pin in reversed(list(plan.supplies))]
    return f"powered down: {done}; switched off {', '.join(names)}"
