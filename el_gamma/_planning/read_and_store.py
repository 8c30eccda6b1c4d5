"""The plans that only chips on I2C have: identifying a chip, reading it, and storing its table."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from .._base.errors import CheckError
from .._base.plan import NOT_ACKNOWLEDGED, I2CTransfer, Plan
from ..chips._spec import ChipSpec
from .order import Codes
from .readback import Registers
from .state import Change
from .transfers import preload, read, reads

_CHECK_THE_BUS = "check the chip's power, the wiring and the pull-ups, or lower clock_hz"


def plan_identify_and_read(chips: Iterable[ChipSpec]) -> Plan:
    """The registers are read twice, since a read can be damaged and has nothing else to be checked against."""
    steps: Plan = []
    for chip in chips:
        steps += plan_identify(chip)
        steps += [read(chip, burst, {}) for burst in chip.i2c.bursts] * 2
    return steps


def plan_identify(chip: ChipSpec) -> list[I2CTransfer]:
    """One transfer, or none for a part that cannot be identified."""
    driver = chip.i2c
    may_nack = None in driver.ids and driver.given_id is None
    return [replace(read(chip, [driver.identity], {}), may_nack=may_nack)] if driver.identity else []


def registers_in(chip: ChipSpec, steps: Plan, replies: Sequence[int]) -> Registers:
    """What a chip holds, by the replies to `plan_identify_and_read`. Raise CheckError if its ID or reads are wrong."""
    transfers = [step for step in steps if isinstance(step, I2CTransfer)]
    answers = [(step, reply) for step, reply in zip(transfers, replies, strict=True) if step.address == chip.cs]
    if chip.i2c.identity:
        check_identity(chip, *answers.pop(0))
    fields = [field for transfer, reply in answers for field in transfer.fields_of(reply)]
    in_order = [register for burst in chip.i2c.bursts for register in burst]
    registers: dict[str, int] = {}
    for register, first, second in zip(in_order, fields, fields[len(in_order) :], strict=False):
        if first != second:
            raise CheckError(
                f"{chip.full_name(register.name)} read as {first}, and then as {second}", fix=_CHECK_THE_BUS
            )
        registers[register.name] = registers.get(register.name, 0) | first << register.shift
    return registers


def check_identity(chip: ChipSpec, transfer: I2CTransfer, reply: int) -> None:
    driver = chip.i2c
    found = None if reply == NOT_ACKNOWLEDGED else transfer.fields_of(reply)[0]
    if driver.accepts(found) if driver.given_id is None else found == driver.given_id:
        return
    place = f"{chip.name}, the chip at 0x{driver.address:02X},"
    if not found:
        raise CheckError(
            f"{place} gives 0 as its ID, so SDA may be stuck low", fix="check the pull-ups and the chip's power"
        )
    raise CheckError(
        f"{place} has the ID 0x{found:02X}, which is not that of a {chip.part}",
        fix=f"check its part and address in the board file; if they are right, add id = 0x{found:02X} there",
    )


def plan_store(chip: ChipSpec, table: Codes, registers: Registers) -> Change:
    """The whole table is sent first, since the datasheets do not say whether the other channels would be stored."""
    codes = {channel: table[output.name] for channel, output in chip.outputs.items()}
    checks = reads(chip, {name: (value,) for name, value in {**registers, **codes}.items()})
    steps: Plan = [*preload(chip, codes), *checks, *chip.i2c.store_steps(codes), *checks]
    return Change(steps, {chip.full_name(channel): code for channel, code in codes.items()}, {chip.i2c.address})
