"""`sim://` or `sim://NAME`: a simulated board that stays powered between calls."""

import json
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from el_gamma import HardwareError, RefusedError
from el_gamma.transport import Adapter, BusChange, Found, Frame, Level, PinChange, Step, Transport, Wiring

from ._models import MODELS, Model, Serial, Unmodelled

__all__ = ["Backend"]


class Backend(Transport):
    """Beyond the contract it has what tests look at and the faults that they inject; see docs/scripting.md."""

    simulated = True
    pin_prefixes = ("GPIO", "AD", "AC")

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        if not (match := re.fullmatch(r"sim://([\w-]{0,40})/?", wiring.url)):
            raise RefusedError(f"{wiring.url}: write sim://, or sim://NAME for a separate simulated board")
        self._identity = f"sim-{match[1]}".removesuffix("-")
        self._file: Path | None = None
        self._stored: dict[str, Any] = {}
        self._models = {chip.name: MODELS.get(chip.part, Unmodelled)(chip.volts) for chip in wiring.chips}
        self._wires: dict[str, list[tuple[Model, str]]] = {}  # the inputs on each pin
        self._chains: dict[int, list[Serial]] = {}
        for chip in wiring.chips:
            model = self._models[chip.name]
            for role, pin in chip.pins.items():
                self._wires.setdefault(pin, []).append((model, role))
            if chip.select is not None and isinstance(model, Serial):
                self._chains.setdefault(chip.select, []).append(model)
        self._faults: list[str] = []
        self._frames_left: int | None = None
        self._stuck_sdo: int | None = None
        self.traffic: list[Step] | None = None  # set it to a list to collect every step

    def locate(self) -> Adapter:
        return Adapter(self._identity)

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        self._file = state_dir / f"{self._identity}.chips"
        with suppress(OSError, ValueError, TypeError, KeyError):
            self._load(json.loads(self._file.read_bytes()))
        for pin, inputs in self._wires.items():
            for model, role in inputs:
                model.inputs[role] = self.levels.get(pin, "released")
        return all(self.levels.get(pin) == level for pin, level in remembered.items())

    def _load(self, stored: Any) -> None:
        """The chips go on from where the last call left them, unless their select had other parts."""
        self._stored, self.levels = dict(stored["selects"]), dict(stored["pins"])
        for select, models in self._chains.items():
            kept = self._stored.get(str(select), ())
            if [part for part, _ in kept] == [type(model).__name__ for model in models]:
                for model, (_, memory) in zip(models, kept, strict=True):
                    model.memory = memory

    def send(self, steps: Sequence[Step]) -> list[int]:
        replies = []
        for step in steps:
            if self._frames_left == 0:
                raise HardwareError(f"{self.wiring.url} failed: a fault was injected")
            if isinstance(step, Frame):
                reply = self._frame(step)
                if step.read:
                    replies.append(reply)
            elif isinstance(step, PinChange):
                self._pin(step.pin, step.level)
            elif isinstance(step, BusChange):
                self._demand_power(step.selects == "high", "a select")
            else:
                time.sleep(step.seconds)
            if self.traffic is not None:
                self.traffic.append(step)
        return replies

    def _frame(self, frame: Frame) -> int:
        self._demand_power(True, "a frame")
        chain, returned = self._chains[frame.select], ""
        for bit in f"{frame.bits:0{frame.length}b}":
            for model in chain:
                bit = model.clock(bit)
            returned += bit
        for model in chain:
            model.latch()
        self._keep(frame.select)
        if self._frames_left:
            self._frames_left -= 1
        if self._stuck_sdo is not None:
            returned = str(self._stuck_sdo) * frame.length
        return int(returned, 2)

    def _keep(self, select: int) -> None:
        """From its first change on, this board's chain replaces whatever was on the select."""
        self._stored[str(select)] = [(type(model).__name__, model.memory) for model in self._chains[select]]

    def _pin(self, pin: str, level: Level) -> None:
        self.levels[pin] = level
        if pin in self._wires:
            self._demand_power(level == "high", pin)
            for model, role in self._wires[pin]:
                model.pin(role, level)
        elif pin in self.wiring.supplies and level != self.wiring.supplies[pin]:
            self.power_cycle()

    def _powered(self) -> bool:
        return all(self.levels.get(pin) == on for pin, on in self.wiring.supplies.items())

    def _demand_power(self, driven_high: bool, what: str) -> None:
        if driven_high and not self._powered():
            self._faults.append(f"{what} drove a chip's input high while a supply was off")

    def close(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.write_text(json.dumps({"pins": self.levels, "selects": self._stored}))
            self._file = None

    @classmethod
    def discover(cls) -> list[Found]:
        return [Found("sim://", "simulated board")]

    def volts(self) -> dict[str, float | None]:
        """Each chip's output pins, as `chip.A`. None is an output that is off, or was never loaded."""
        return {
            f"{name}.{pin}": volts if self._powered() else None
            for name, model in self._models.items()
            for pin, volts in model.outputs().items()
        }

    def registers(self) -> dict[str, Any]:
        """What the chips have latched, by full name."""
        return {
            f"{name}.{key}": value for name, model in self._models.items() for key, value in model.registers.items()
        }

    def violations(self) -> list[str]:
        """Each rule of the datasheets that was broken since the opening."""
        return self._faults + [fault for model in self._models.values() for fault in model.faults]

    def fail_after(self, frames: int | None) -> None:
        """Fail as an unplugged adapter would, after this many more frames. None mends it."""
        self._frames_left = frames

    def stick_sdo(self, level: int | None) -> None:
        """Hold SDO at 0 or 1, as a broken wire would. None mends it."""
        self._stuck_sdo = level

    def power_cycle(self) -> None:
        """Empty the chips, unseen by the record."""
        for model in self._models.values():
            model.lose_power()
        for select in self._chains:
            self._keep(select)
