"""What reading the chips on I2C adds to the state.

Before a chip's first write it is surveyed: identified, and read twice. Every write to it is then read back.

A double-buffered chip has one more thing to keep track of. A write that stops half way leaves codes preloaded, and the
next latch would bring them all out. So each of its channels is then `suspect`, and the next write preloads the code
that the output has, over whatever is there. A read may give the preloaded code or the output's, so it takes the record
too to say what the output has:

    The write stopped             The output has its old code, if the channel reads as
    ---------------------------   ----------------------------------------------------
    before any latch was sent     the old code, or the one that was being sent
    at a latch, or after one      the old code
    nobody knows where (a crash)  the old code, and was not being written

Otherwise the output is not known, and a write must give the channel a value or be refused.
"""

from collections.abc import Iterable, Mapping

from ..chips._spec import ChipSpec

Registers = Mapping[str, int]  # by the driver's names for them, which for a channel is its short name


class Readback:
    """Part of `State`.

    Attributes:
        registers: By address, what each surveyed chip read as. It lasts until the board is closed, or a write fails.
        suspect: By channel, the readings that would show its output to have the first of them. It is in the record.
    """

    def __init__(self) -> None:
        self.registers: dict[int, Registers] = {}
        self.suspect: dict[str, tuple[int, ...]] = {}

    def copy(self) -> "Readback":
        twin = Readback()
        twin.registers, twin.suspect = dict(self.registers), dict(self.suspect)
        return twin

    def suspects_of(self, chip: ChipSpec) -> list[str]:
        return [output.name for output in chip.outputs.values() if output.name in self.suspect]

    def clear(self, names: Iterable[str]) -> None:
        """These channels have nothing preloaded but what their outputs have."""
        for name in names:
            self.suspect.pop(name, None)
