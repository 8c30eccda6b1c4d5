"""From codes to I2C transfers. A table for a double-buffered chip goes out in two parts:

    preload the codes, and read them back   |   latch, and read every channel back

The second is behind a barrier, so no output moves until all of the first has been acknowledged and checked.
"""

from collections.abc import Mapping, Sequence

from .._base.advice import how_to
from .._base.errors import RefusedError, some_of
from .._base.plan import Expected, I2CTransfer, Plan
from .._base.values import RegisterValue
from .._boardfile.description import Description
from ..chips._i2c import Register
from ..chips._spec import ChipSpec
from .order import Codes, Waits
from .readback import Registers, Suspects
from .state import State

Accepted = Mapping[str, tuple[int, ...]]  # by register: the values that it may read as


class TransferEncoder:
    """One request's transfers, a stage of its ramp at a time."""

    def __init__(self, board: Description, state: State, codes: Codes) -> None:
        self._board = board
        self.chips = list(dict.fromkeys(map(board.chip_of.__getitem__, codes)))
        self.carried: dict[str, RegisterValue] = {}  # the neighbours that are preloaded with what they have
        self._registers: dict[ChipSpec, dict[str, int]] = {}  # as they will be after the transfers so far
        self._to_cover: dict[ChipSpec, dict[str, int]] = {}  # the suspects, for the chip's first latch
        for chip in self.chips:
            registers = self._registers[chip] = dict(state.registers.get(chip.i2c.address, {}))
            for channel, output in chip.outputs.items():
                if state.is_written(output.name):
                    registers[channel] = int(state.held[output.name])
            _refuse_clamped_codes(chip, registers, codes)
            if state.suspects:
                self._to_cover[chip] = self._cover(chip, state.suspects, codes)

    def _cover(self, chip: ChipSpec, suspects: Suspects, codes: Codes) -> dict[str, int]:
        """An output that is not known cannot wait for the end of a ramp, since every stage is a latch."""
        names = [output.name for output in chip.outputs.values() if output.name in suspects]
        known = {name: suspects[name].code for name in names if suspects[name].readings}
        if unknown := [name for name in names if name not in known and name not in codes]:
            raise RefusedError(
                f"a write that did not finish may have left codes preloaded in {some_of(unknown)}, and this one would "
                "bring them out",
                fix=f"give each a value too, or {how_to('restore')}",
            )
        self.carried |= {name: code for name, code in known.items() if name not in codes}
        return {self._board.outputs[name].pin: known[name] if name in known else codes[name] for name in names}

    def stage(self, codes: Codes, waits: Waits) -> Plan:
        steps: Plan = []
        for group in self._groups(codes, waits):
            steps += self._move_together(group)
        return steps

    def closing_steps(self) -> Plan:
        return []

    def _groups(self, codes: Codes, waits: Waits) -> list[dict[ChipSpec, dict[str, int]]]:
        """There is one, unless a channel must wait for a neighbour on another chip."""
        chip_of = self._board.chip_of
        groups: dict[int, dict[ChipSpec, dict[str, int]]] = {}
        place_of: dict[str, int] = {}
        for name, code in codes.items():
            chip = chip_of[name]
            earlier = [
                place_of[other] + (chip_of[other] is not chip) for other in waits.get(name, ()) if other in place_of
            ]
            place = place_of[name] = max(earlier, default=0)
            groups.setdefault(place, {}).setdefault(chip, {})[self._board.outputs[name].pin] = code
        return list(groups.values())

    def _move_together(self, group: Mapping[ChipSpec, Codes]) -> Plan:
        preloads: Plan = []
        moves: Plan = []
        checks: Plan = []
        for chip, asked in group.items():
            codes = {**self._to_cover.pop(chip, {}), **asked}
            registers = self._registers[chip]
            if writes := preload(chip, codes):
                # If the chip reads as what is preloaded, this catches a damaged byte before it reaches an output.
                either = {name: (codes.get(name, old), old) for name, old in registers.items()}
                preloads += writes + reads(chip, {name: either.get(name, ()) for name in chip.outputs})
            for number, data in enumerate(chip.i2c.write(codes, registers)):
                moves.append(_write(chip, data, barrier=number > 0 or not moves))
            registers |= codes
            checks += reads(chip, {name: (registers[name],) if name in registers else () for name in chip.outputs})
        return preloads + moves + checks


def preload(chip: ChipSpec, codes: Codes) -> list[I2CTransfer]:
    return [_write(chip, data) for data in chip.i2c.preload(codes)]


def reads(chip: ChipSpec, accepted: Accepted) -> list[I2CTransfer]:
    """The transfers that read these registers, and check those for which values are given."""
    bursts = [burst for burst in chip.i2c.bursts if any(register.name in accepted for register in burst)]
    return [read(chip, burst, accepted) for burst in bursts]


def read(chip: ChipSpec, burst: Sequence[Register], accepted: Accepted) -> I2CTransfer:
    expect = []
    for register in burst:
        values = tuple([value >> register.shift & register.mask for value in accepted.get(register.name, ())])
        expect.append(Expected(chip.full_name(register.name), register.size, register.mask, values))
    pointer = bytes([burst[0].pointer])
    return I2CTransfer(chip.i2c.address, pointer, sum([field.size for field in expect]), expect=tuple(expect))


def _write(chip: ChipSpec, data: bytes, barrier: bool = False) -> I2CTransfer:
    transfer = I2CTransfer(chip.i2c.address, bytes(data), barrier=barrier)
    chip.refuse_store(transfer)  # here too, since a plan may go to a C header and not to a transport
    return transfer


def _refuse_clamped_codes(chip: ChipSpec, registers: Registers, codes: Codes) -> None:
    for channel, (low, high) in chip.i2c.clamps(registers).items():
        output = chip.outputs[channel]
        code = codes.get(output.name)
        if code is not None and not low <= code <= high:
            raise RefusedError(
                f"{output.name}: the chip would clamp {output.volts(code):.3f} V (code {code}) to its own limits, "
                f"{output.volts(low):.3f} to {output.volts(high):.3f} V (codes {low} to {high})",
                fix="give a value within them",
            )
