"""Which bus the chips are on, which of them share a select, and in what order."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from .._base.errors import suggest
from .._base.keys import BadKeyError, Keys
from ..chips._driver import Driver
from ..chips._parts import parts_that
from ..chips._spec import ChipSpec


def read_bus(chips: Sequence[ChipSpec]) -> str:
    """ "spi" or "i2c". A board whose chips have only control pins counts as SPI."""
    on_a_bus = [(chip, chip.driver.bus) for chip in chips if chip.driver.bus]
    for (first, bus), (second, other_bus) in pairwise(on_a_bus):
        if bus != other_bus:
            raise second.keys.error(
                "part",
                f"a board file has one bus, but the {second.part} is on {other_bus.upper()} and the {first.part} on "
                f"{bus.upper()}",
                "give each bus a board file of its own",
            )
    return on_a_bus[0][1] if on_a_bus else "spi"


def read_chains(chips: Sequence[ChipSpec]) -> dict[int, list[ChipSpec]]:
    """The chips on each select, host side first. A chip that follows another gets that one's select."""
    chains = {select: [chip] for select, chip in _first_chips(chips).items()}
    follower_of = _followers(chips)
    for select, chain in chains.items():
        while chain[-1] in follower_of:
            follower = follower_of.pop(chain[-1])
            follower.cs = select
            chain.append(follower)
    if follower_of:
        in_a_loop = next(iter(follower_of.values()))
        raise in_a_loop.keys.error("after", "this chain is a loop", "its first chip needs cs instead")
    return chains


def _first_chips(chips: Sequence[ChipSpec]) -> dict[int, ChipSpec]:
    first: dict[int, ChipSpec] = {}
    for chip in chips:
        if chip.after is not None or chip.cs is None:
            continue
        if chip.cs in first:
            other = first[chip.cs].name
            if chip.driver.bus == "i2c":
                raise chip.keys.error("address", f"{other} is at 0x{chip.cs:02X} already", "give each its own address")
            raise chip.keys.error("cs", f"{other} is on select {chip.cs} already", "give another cs, or `after`")
        first[chip.cs] = chip
    return first


def _followers(chips: Sequence[ChipSpec]) -> dict[ChipSpec, ChipSpec]:
    """For each chip whose SDO is used, the chip that it feeds."""
    by_name = {chip.name.casefold(): chip for chip in chips}
    follower_of: dict[ChipSpec, ChipSpec] = {}
    for chip in chips:
        if chip.after is None:
            continue
        feeder = by_name.get(chip.after.casefold())
        if feeder is None:
            raise chip.keys.error("after", f"there is no chip {chip.after!r}", suggest(chip.after, by_name))
        if not (_sdo_supply(feeder.driver) and _sdo_supply(chip.driver)):
            parts = " and the ".join(parts_that(_sdo_supply))
            raise chip.keys.error("after", f"only the {parts} can be chained", "use another cs")
        if feeder.word_bits != chip.word_bits:
            raise chip.keys.error("after", f"{feeder.name} has words of another length", "use another cs")
        if feeder in follower_of:
            raise chip.keys.error("after", f"{feeder.name} already feeds {follower_of[feeder].name}")
        follower_of[feeder] = chip
    return follower_of


def read_sdo_wired(keys: Keys, chains: Mapping[int, Sequence[ChipSpec]], logic_volts: float) -> frozenset[int]:
    """The selects whose last SDO returns to the host."""
    selects = frozenset(keys.items("sdo_wired", int, []))
    for select in selects:
        if select not in chains or chains[select][0].driver.bus != "spi":
            raise keys.error("sdo_wired", f"there is no chip on select {select}")
        last = chains[select][-1]
        supply = _sdo_supply(last.driver)
        if supply is None:
            raise keys.error("sdo_wired", f"{last.name} is an {last.part}, which has no SDO")
        if last.driver.volts[supply] > logic_volts:
            raise keys.error(
                "sdo_wired",
                f"{last.name} drives SDO at its {supply.upper()}, {last.driver.volts[supply]:g} V, which would harm "
                f"an input made for {logic_volts:g} V",
                "do not wire it back",
            )
    return selects


def logic_cautions(chains: Mapping[int, Sequence[ChipSpec]]) -> list[str]:
    """Within a chain, a chip's input is driven by its neighbour, at that neighbour's level."""
    cautions = []
    for feeder, follower in (pair for chain in chains.values() for pair in pairwise(chain)):
        supply = _sdo_supply(feeder.driver)
        assert supply is not None
        volts = feeder.driver.volts[supply]
        try:
            follower.driver.check_logic(volts)
        except BadKeyError:
            cautions.append(
                f"{feeder.name} drives SDO at its {supply.upper()}, {volts:g} V, which does not suit the SDI of "
                f"{follower.name}; give both the same {supply}, or put a level shifter between them"
            )
    return cautions


def _sdo_supply(driver: Driver | type[Driver]) -> str | None:
    return getattr(driver, "sdo_supply", None)
