"""`sim://` or `sim://NAME`: a simulated board that stays powered between calls."""

import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from el_gamma import HardwareError, RefusedError
from el_gamma.transport import (
    Adapter,
    BusChange,
    Found,
    Frame,
    I2CTransfer,
    Level,
    PinChange,
    Step,
    Transport,
    Wait,
    Wiring,
    unknown_step,
)

from .._i2c_errors import not_acknowledged
from ._i2c import I2CBus, I2CModel
from ._models import MODELS, Model, SPIModel, Unmodelled

__all__ = ["Backend", "I2CModel", "SPIModel"]

_ENTRY_POINTS = "el_gamma.sim_models"


class Backend(Transport):
    """Beyond the contract it has what tests look at and the faults that they inject.

    Attributes:
        models: Each chip's model, by the chip's name.
        i2c: The I2C bus, with `lose_byte`, `damage_byte`, `damage_read`, `stick_sda` and `mend`.
        traffic: Set it to a list to collect every step.
    """

    buses = ("spi", "i2c")
    simulated = True
    pin_prefixes = ("GPIO", "AD", "AC")

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        if not (match := re.fullmatch(r"sim://([\w-]{0,40})/?", wiring.url)):
            raise RefusedError(
                f"{wiring.url} is not understood", fix="write sim://, or sim://NAME for a separate simulated board"
            )
        self._identity = f"sim-{match[1]}".removesuffix("-")
        self._file: Path | None = None
        self._stored: dict[str, Any] = {}
        self.models = {chip.name: _model_of(chip.part)(chip.volts) for chip in wiring.chips}
        self._wires: dict[str, list[tuple[Model, str]]] = {}  # the inputs on each pin
        self._chains: dict[int, list[Model]] = {select: [] for select in wiring.selects}  # or by address
        self.i2c = I2CBus()
        for chip in wiring.chips:
            model = self.models[chip.name]
            for role, pin in chip.pins.items():
                self._wires.setdefault(pin, []).append((model, role))
            if chip.select is not None:
                self._chains[chip.select].append(model)
                if isinstance(model, I2CModel):
                    self.i2c.chips[chip.select] = model
        self._faults: list[str] = []
        self._frames_left: int | None = None
        self._stuck_sdo: int | None = None
        self.traffic: list[Step] | None = None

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
        try:
            for step in steps:
                if self._frames_left == 0:
                    raise HardwareError(f"{self.wiring.url} failed: a fault was injected")
                try:
                    replies += self._carry_out(step)
                finally:  # a transfer that was not acknowledged was on the wire too
                    if self.traffic is not None:
                        self.traffic.append(step)
        finally:
            self._save()  # real chips keep their values when the program is killed
        return replies

    def _carry_out(self, step: Step) -> list[int]:
        if isinstance(step, Frame | I2CTransfer) and isinstance(step, I2CTransfer) == (self.wiring.bus == "i2c"):
            if self._frames_left:
                self._frames_left -= 1
            reply = self._frame(step) if isinstance(step, Frame) else self._transfer(step)
            return [reply] if step.read else []
        if isinstance(step, PinChange):
            self._pin(step.pin, step.level)
        elif isinstance(step, BusChange):
            self._require_power(step.selects == "high" and self.wiring.bus == "spi", "a select")
        elif isinstance(step, Wait):
            time.sleep(step.seconds)
        else:
            raise unknown_step(self, step)
        return []

    def _transfer(self, transfer: I2CTransfer) -> int:
        if transfer.address in self.wiring.selects and transfer.address not in self.i2c.chips:
            if transfer.read:
                raise HardwareError(
                    f"the simulator has no model of the chip at 0x{transfer.address:02X}, so nothing can answer a read",
                    fix=f"install a package that has its I2CModel in the entry point group {_ENTRY_POINTS}",
                )
            return 0
        reply = self.i2c.transfer(transfer.address, transfer.write, transfer.read) if self._powered() else None
        for address in self.i2c.chips:  # a damaged address may have reached another chip
            self._persist(address)
        if reply is None:
            raise not_acknowledged(self.wiring.url, transfer)
        return int.from_bytes(reply)

    def _frame(self, frame: Frame) -> int:
        self._require_power(True, "a frame")
        returned = f"{frame.bits:0{frame.length}b}"
        for model in cast("list[SPIModel]", self._chains[frame.select]):
            returned = model.clock(returned)  # each chip's SDO is the next one's SDI
            model.latch()
        self._persist(frame.select)
        if self._stuck_sdo is not None:
            returned = str(self._stuck_sdo) * frame.length
        return int(returned, 2)

    def _persist(self, select: int) -> None:
        """From its first change on, this board's chain replaces whatever was on the select."""
        self._stored[str(select)] = [(type(model).__name__, model.memory) for model in self._chains[select]]

    def _pin(self, pin: str, level: Level) -> None:
        self.levels[pin] = level
        if pin in self._wires:
            self._require_power(level == "high", pin)
            for model, role in self._wires[pin]:
                model.pin(role, level)
            for address in self.i2c.chips:
                self._persist(address)
        elif pin in self.wiring.supplies and level != self.wiring.supplies[pin]:
            self.power_cycle()

    def _powered(self) -> bool:
        return all(self.levels.get(pin) == on for pin, on in self.wiring.supplies.items())

    def _require_power(self, driven_high: bool, what: str) -> None:
        if driven_high and not self._powered():
            self._faults.append(f"{what} drove a chip's input high while a supply was off")

    def _save(self) -> None:
        """In one write, padded to cover the old text, so that a kill never leaves the file empty."""
        if self._file is not None:
            text = json.dumps({"pins": self.levels, "selects": self._stored}).encode()
            with suppress(OSError), open(os.open(self._file, os.O_WRONLY | os.O_CREAT, 0o666), "wb", 0) as file:
                file.write(text.ljust(os.fstat(file.fileno()).st_size))

    def close(self) -> None:
        self._save()
        self._file = None

    @classmethod
    def discover(cls) -> list[Found]:
        return [Found("sim://", "simulated board")]

    def volts(self) -> dict[str, float | None]:
        """Each chip's output pins, as `chip.A`. None is an output that is off, or was never loaded."""
        is_powered = self._powered()
        return {
            f"{name}.{pin}": volts if is_powered else None
            for name, model in self.models.items()
            for pin, volts in model.outputs().items()
        }

    def registers(self) -> dict[str, Any]:
        """What the chips have latched, by full name."""
        return {f"{name}.{key}": value for name, model in self.models.items() for key, value in model.registers.items()}

    def violations(self) -> list[str]:
        """Each rule of the datasheets that was broken since the opening."""
        return self._faults + [fault for model in self.models.values() for fault in model.faults]

    def fail_after(self, frames: int | None) -> None:
        """Fail as an unplugged adapter would, after this many more frames or transfers. None mends it."""
        self._frames_left = frames

    def stick_sdo(self, level: int | None) -> None:
        """Hold SDO at 0 or 1, as a broken wire would. None mends it."""
        self._stuck_sdo = level

    def power_cycle(self) -> None:
        """Empty the chips, unseen by the record. Those with a memory start from what it holds."""
        for model in self.models.values():
            model.lose_power()
        for select in self._chains:
            self._persist(select)


def _model_of(part: str) -> type[Model]:
    """Each place is looked in only if the one before lacks the part, since each is slower to load."""
    if part in MODELS:
        return MODELS[part]
    from ._i2c_models import I2C_MODELS

    if part in I2C_MODELS:
        return I2C_MODELS[part]
    from importlib.metadata import entry_points

    for entry in entry_points(group=_ENTRY_POINTS):
        if entry.name.upper() == part.upper():
            try:
                model = entry.load()
            except (ImportError, AttributeError) as error:
                raise HardwareError(f"the model of the {part} is installed but does not load: {error}") from error
            if not (isinstance(model, type) and issubclass(model, Model)):
                raise HardwareError(f"{entry.value}, the model of the {part}, is neither an I2CModel nor an SPIModel")
            return model
    return Unmodelled
