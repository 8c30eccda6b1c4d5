"""From codes to I2C transfers. A table for a double-buffered chip goes out in two parts:

    preload the codes, and read them back   |   latch, and read every channel back

The second is behind a barrier, so no output moves until all of the first has been acknowledged and checked.
"""

from collections.abc import Collection, Iterable, Mapping

from .._base.advice import how_to
from .._base.errors import RefusedError
from .._base.plan import Expected, I2CTransfer, Plan
from .._base.values import RegisterValue
from .._boardfile.description import Description
from ..chips._i2c import Register
from ..chips._spec import ChipSpec
from .order import Codes, Waits
from .readback import Readback, Registers
from .state import State

Accepted = Mapping[str, tuple[int, ...]]  # by register: the values that it may read as


class TransferEncoder:
    """One request's transfers, a stage of its ramp at a time."""

    def __init__(self, board: Description, state: State, codes: Codes) -> None:
        self._board = board
        readback: Readback = getattr(state, "readback", Readback())
        self.chips = list(dict.fromkeys(map(board.chip_of.__getitem__, codes)))
        self.carried: dict[str, RegisterValue] = {}  # the neighbours that are preloaded with what they have
        self._registers: dict[ChipSpec, dict[str, int]] = {}  # as they will be after the transfers so far
        self._to_cover: dict[ChipSpec, dict[str, int]] = {}  # the suspect channels, for the chip's first latch
        for chip in self.chips:
            registers = self._registers[chip] = dict(readback.registers.get(chip.i2c.address, {}))
            if registers:
                for channel, output in chip.outputs.items():
                    if state.is_written(output.name):
                        registers[channel] = int(state.held[output.name])
            _refuse_clamped_codes(chip, registers, codes)
            if readback.suspect:
                self._to_cover[chip] = self._cover_suspects(chip, readback, codes)

    def _cover_suspects(self, chip: ChipSpec, readback: Readback, codes: Codes) -> dict[str, int]:
        """A channel whose output is not known cannot wait for the end of a ramp, since every stage is a latch."""
        suspects = readback.suspects_of(chip)
        outputs = {name: readback.suspect[name][0] for name in suspects if readback.suspect[name]}
        if unknown := [name for name in suspects if name not in outputs and name not in codes]:
            raise RefusedError(
                f"a write that did not finish may have left codes preloaded in {', '.join(unknown)}, and this one "
                "would bring them out",
                fix=f"give each a value too, or {how_to('restore')}",
            )
        self.carried |= {name: code for name, code in outputs.items() if name not in codes}
        return {self._board.outputs[name].pin: outputs.get(name, codes.get(name, 0)) for name in suspects}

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
            preloads += preload(chip, codes, registers)
            for number, data in enumerate(chip.i2c.write(codes, registers)):
                moves.append(_write(chip, data, barrier=number > 0 or not moves))
            registers |= codes
            checks += reads(chip, {name: (registers[name],) for name in chip.outputs if name in registers})
        return preloads + moves + checks


def preload(chip: ChipSpec, codes: Codes, registers: Registers) -> Plan:
    """If the chip reads as what is preloaded, this catches a damaged byte before it reaches an output."""
    steps: Plan = [_write(chip, data) for data in chip.i2c.preload(codes)]
    if steps and registers:
        steps += reads(chip, {name: (codes.get(name, old), old) for name, old in registers.items()})
    return steps


def reads(chip: ChipSpec, accepted: Accepted) -> list[I2CTransfer]:
    """The transfers that read these registers, and check those for which values are given."""
    bursts = [burst for burst in chip.i2c.bursts if any(register.name in accepted for register in burst)]
    return [read(chip, burst, accepted) for burst in bursts]


def read(chip: ChipSpec, burst: Collection[Register], accepted: Accepted) -> I2CTransfer:
    expect = []
    for register in burst:
        values = tuple([value >> register.shift & register.mask for value in accepted.get(register.name, ())])
        expect.append(Expected(chip.full_name(register.name), register.size, register.mask, values))
    pointer = bytes([next(iter(burst)).pointer])
    return I2CTransfer(chip.i2c.address, pointer, sum([field.size for field in expect]), expect=tuple(expect))


def _write(chip: ChipSpec, data: bytes, barrier: bool = False) -> I2CTransfer:
    transfer = I2CTransfer(chip.i2c.address, bytes(data), barrier=barrier)
    refuse_stores([chip], [transfer])  # here too, since a plan may go to a C header and not to a transport
    return transfer


def refuse_stores(chips: Iterable[ChipSpec], transfers: Collection[I2CTransfer]) -> None:
    for chip in chips:
        for transfer in transfers:
            if transfer.address == chip.cs and chip.i2c.touches_memory(transfer.write):
                raise RefusedError(
                    f"`{transfer}` would reach the non-volatile memory of {chip.name}, which only a store may",
                    fix=f"report this fault in the {chip.part}'s driver",
                )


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
