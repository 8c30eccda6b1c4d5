"""An FTDI adapter's pins, when what is remembered of them is stale, partly missing or gone."""

from itertools import combinations
from pathlib import Path

import pytest

from el_gamma.transport import BusChange, PinChange, WiredChip, Wiring
from el_gamma_backends.ftdi import Backend
from stand_ins.ftdi_chip import FtdiChip

SUPPLIES = {"AC5": "high", "AC6": "high"}
RESET, RD_WR, SHDN = "AC0", "AC1", "AC2"
UP = [
    *(PinChange(pin, "high") for pin in SUPPLIES),
    *(BusChange("high"), PinChange(RESET, "high"), PinChange(RD_WR, "low"), PinChange(SHDN, "high")),
]
QUIET = [BusChange("released"), PinChange(RESET, "low"), PinChange(RD_WR, "low"), PinChange(SHDN, "released")]
DOWN = [*QUIET, *(PinChange(pin, "low") for pin in SUPPLIES)]


def wiring(selects=(0, 1), inputs=(RESET, RD_WR, SHDN), supplies=SUPPLIES):
    pins = frozenset({*inputs, *(pin for pin in supplies if pin.startswith("A"))})
    chips = [WiredChip("u", "EL5625", 0, {pin: pin for pin in inputs}, {})]
    clocks = dict.fromkeys(selects, 16)
    return Wiring("ftdi:///1", Path(), 5_000_000, clocks, frozenset(), pins, pins & {SHDN}, supplies, chips)


OTHER_BOARD = wiring(selects=(2,), inputs=("AC3", "AD7"), supplies={})
OTHER_BOARDS_STEPS = [PinChange("AC3", "low"), PinChange("AD7", "low")]


def call(remembered, steps=(), board=None):
    """One program's use of the adapter: whether the remembered levels held, and those that it leaves."""
    backend = Backend(board or wiring())
    backend.locate()
    held = backend.open(remembered, Path())
    backend.send(steps)
    backend.close()
    return held, backend.levels


@pytest.fixture(params=["bare", "with resistors"])
def chip(request, ftdi):
    if request.param == "with resistors":
        ftdi.pulls |= dict.fromkeys([*SUPPLIES, RESET, RD_WR, "AD0", "AD1", "AD3", "AD4"], "low")
    return ftdi


@pytest.fixture
def up(chip, bench):
    _, levels = call({}, UP)
    bench.events.clear()
    return levels


def test_no_pin_moves_whatever_part_of_the_memory_is_missing(up, bench):
    driven = [pin for pin, level in up.items() if level != "released" and pin != SHDN]
    for missing in [*combinations(driven, 1), *combinations(driven, 2), driven]:
        remembered = {pin: level for pin, level in up.items() if pin not in missing}
        held, levels = call(remembered, [PinChange(RD_WR, "low"), BusChange("high")])
        assert (held, levels, bench.events) == (True, up, []), missing


def test_a_memory_from_before_power_up_moves_no_pin(chip, bench):
    _, fresh = call({})
    _, down = call(fresh, DOWN)
    call(down, UP[:-1])
    bench.events.clear()
    for stale, should_hold in ((fresh, True), (down, False)):
        held, levels = call(stale, [PinChange(RD_WR, "low")])
        assert (held, levels["AC5"], levels["AC6"], bench.events) == (should_hold, "high", "high", [])


def test_supplies_are_found_on_when_every_control_pin_is_high(chip, bench):
    board = wiring(inputs=(RESET,))
    chip.pulls[RD_WR] = "high"  # not wired
    call({}, UP[:4], board)
    bench.events.clear()
    call({}, [PinChange(RESET, "low")], board)
    assert bench.events == [(RESET, "low")]


@pytest.mark.parametrize("wrong", [{RD_WR: "high"}, {RESET: "low"}, {"AC5": "low"}])
@pytest.mark.parametrize("board", [wiring(), OTHER_BOARD], ids=["own board", "another board"])
def test_one_pin_that_disagrees_does_not_make_the_others_drop(up, bench, wrong, board):
    steps = OTHER_BOARDS_STEPS if board is OTHER_BOARD else [PinChange(RD_WR, "low"), BusChange("high")]
    held, levels = call(up | wrong, steps, board)
    assert not held
    assert {pin for pin, _ in bench.events} <= {"AC3", "AD7"}
    assert levels.items() >= {(pin, level) for pin, level in up.items() if level != "released"}


def test_a_pin_that_could_not_be_judged_is_not_reported_as_released(up, bench):
    _, levels = call({}, board=OTHER_BOARD)
    assert "AC5" not in levels
    call(levels, [PinChange(RESET, "low")])
    assert bench.levels["AC5"] == "high"


@pytest.mark.parametrize("supplies", [SUPPLIES, {"GPIO23": "high"}], ids=["own supplies", "supplies elsewhere"])
def test_stale_highs_are_not_driven_into_chips_without_power(chip, bench, supplies):
    board = wiring(supplies=supplies)
    _, before = call({}, UP, board)
    call(before, DOWN, board)
    bench.events.clear()
    held, _ = call(before, QUIET, board)
    assert (held, bench.events) == (False, [])


def test_a_new_adapter_drives_no_input_high_before_the_supplies(ftdi, bench):
    ftdi.pulls |= dict.fromkeys(SUPPLIES, "low")
    _, fresh = call({})
    for remembered in (fresh, {}):
        call(remembered, [PinChange(RD_WR, "low"), BusChange("released")])
    assert "high" not in dict(bench.events).values()


def test_after_another_programs_reset_every_pin_counts_as_released(ftdi):
    _, before = call({}, UP)
    ftdi.control(0x40, 0x0B, 0x0200, 1, b"")
    held, levels = call(before)
    assert (held, set(levels.values())) == (False, {"released"})


@pytest.mark.parametrize(("part", "found"), [("232h", None), ("2232h", "low")])
def test_an_ft232hs_ac7_reads_low_without_being_driven(usb_bus, bench, part, found):
    chip = usb_bus.plug(FtdiChip(bench, part))
    chip.pulls["AC7"] = "low"
    board = wiring(selects=(), inputs=(), supplies={"AC6": "high", "AC7": "high"})
    call({}, board=board)
    assert call({}, board=board)[1].get("AC7") == found
