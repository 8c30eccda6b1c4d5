"""The warning about a signal that is clipped to video range."""

import numpy as np
import pytest

import panels
from boards import panel, write_board, write_csv
from el_gamma import design
from el_gamma.design._video_range import warn_if_clipped
from panels import START, Screen, cell, ramp, tap_volts

GREYS = np.arange(256)
RAMPS = {"power 1.8": panels.wanted(0.3, 200, 1.8), "power 2.6": panels.wanted(0.2, 300, 2.6)}
RAMPS["untuned"] = ramp(cell(), tap_volts(START))
STRETCHED = np.clip((GREYS - 16) * 255 / 219, 0, 255)
SIGNALS = {"stretched": STRETCHED, "clamped": np.clip(GREYS, 16, 235), "white alone": np.minimum(GREYS, 235)}


def is_warned_of(light, count, signal=GREYS, top=255):
    greys = np.linspace(0, 255, count).round().astype(int)
    readings = np.interp(signal, GREYS, light)[greys] * np.random.default_rng(count).normal(1, 0.003, count)
    return warn_if_clipped("the ramp", greys * top / 255, readings)


@pytest.mark.parametrize("count", [17, 21, 33, 256])
@pytest.mark.parametrize("name", RAMPS)
def test_only_a_clipped_ramp_is_warned_of(name, count):
    assert not is_warned_of(RAMPS[name], count)
    assert is_warned_of(RAMPS[name], count, SIGNALS["stretched"]) and is_warned_of(RAMPS[name], count, STRETCHED, 1023)
    assert is_warned_of(RAMPS[name], count, SIGNALS["clamped"])


def test_white_alone_may_be_clipped():
    assert is_warned_of(RAMPS["power 1.8"], 17, SIGNALS["white alone"])


@pytest.mark.parametrize("count", [5, 9, 17, 256])
def test_a_cell_with_a_threshold_is_not_taken_for_clipping(count):
    light = ramp(panels.with_threshold(), [0.8, 1.8, 2.3, 2.7, 3.3, 4.2, 4.8, 5.6, 6])
    assert light[16] == light[0] and not is_warned_of(light, count)


def test_design_warns_on_standard_error_and_in_its_notes(gammactl):
    write_board(panel())
    write_csv(enumerate(np.interp(STRETCHED, GREYS, RAMPS["power 1.8"])), "ramp.csv", "luminance")
    done = gammactl("design", "--measured", "ramp.csv", "--current", write_csv(START, title="code"))
    assert "warning: ramp.csv is flat near black and white" in done.stderr and "16 to 235" in done.stderr
    assert "do not hold if the signal was clipped" in done.stdout


@pytest.mark.parametrize(("signal", "warnings"), [(GREYS, 0), (STRETCHED, 1)])
def test_tune_warns_once(sim_board, caplog, signal, warnings):
    bench = sim_board(write_board(panel()))
    bench.board.set(START, codes=True)
    screen = Screen(bench.sim.registers)
    tuning = design.tune(bench.board, screen.read, lambda grey: screen.show(round(signal[grey])), max_passes=1)
    assert len(tuning.passes) == 2 and caplog.text.count("video range") == warnings
