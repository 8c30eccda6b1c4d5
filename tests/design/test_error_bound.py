"""The noise, the bound on the true error, and the advice on where to measure."""

import re

import numpy as np
import pytest

import el_gamma
from boards import panel, write_board, write_csv
from el_gamma import design
from el_gamma.design import Measurement
from panels import START, cell, largest_error, ramp, tap_volts, with_threshold

CURRENT = {pin: el_gamma.Code(code) for pin, code in START.items()}
LIGHT = ramp(cell(), tap_volts(START))


def board(normally="white"):
    return el_gamma.read_board(write_board(panel(normally)))


def noisy(light, noise, seed=0):
    return light * np.random.default_rng(seed).normal(1, noise, len(light))


def from_greys(greys, noise, seed=0, target=2.2):
    return design.from_ramp(board(), Measurement(greys, noisy(LIGHT[greys], noise, seed)), CURRENT, target)


def advised(found):
    low, high = re.search(r"would help most from (?:grey )?([\d.]+) to ([\d.]+)", " ".join(found.notes)).groups()
    return float(low), float(high)


def test_the_bound_covers_what_the_prediction_misses():
    designs = [from_greys(np.arange(0, 256, 15), 0.015, seed) for seed in range(8)]
    true = np.array([largest_error(ramp(cell(), tap_volts(found.table))) for found in designs])
    bounds = np.array([found.error_bound for found in designs])
    assert sum(true > [found.error for found in designs]) > len(designs) / 2
    assert np.all(true < bounds) and np.all(bounds < true + 1.5)


@pytest.mark.parametrize("greys", [np.arange(0, 256, 5), np.repeat(np.arange(0, 256, 51), 8), np.arange(256)])
@pytest.mark.parametrize("noise", [0.003, 0.02])
def test_the_noise_is_found_from_neighbours_or_from_repeats(greys, noise):
    assert from_greys(greys, noise).noise == pytest.approx(noise, rel=0.35)


def test_exact_readings_leave_little_doubt_and_no_advice():
    volts = np.linspace(0, 6.5, 66)
    found = design.from_vt(board(), Measurement(volts, cell()(volts)), 2.2)
    assert found.error <= found.error_bound < found.error + 0.05
    assert found.noise < 0.001
    assert "more readings" not in " ".join(found.notes)


def test_the_advice_points_into_a_gap():
    low, high = advised(from_greys(np.r_[0:60:4, 200:256:5], 0.003))
    assert 56 <= low < high <= 200


def test_a_threshold_between_readings_widens_the_bound_until_it_is_measured():
    light, volts = with_threshold(1.9), np.linspace(0, 6.5, 17)
    found = design.from_vt(board("black"), Measurement(volts, noisy(light(volts), 0.005)), 2.2)
    assert 2 * found.error < largest_error(ramp(light, tap_volts(found.table, "black"))) < found.error_bound
    volts = np.r_[volts, np.linspace(*advised(found), 8)]
    again = design.from_vt(board("black"), Measurement(volts, noisy(light(volts), 0.005)), 2.2)
    assert largest_error(ramp(light, tap_volts(again.table, "black"))) < again.error_bound < found.error_bound / 2


def test_a_response_that_leaps_from_black_to_white_is_all_doubt():
    volts = np.linspace(0, 6.5, 30)
    found = design.from_vt(board(), Measurement(volts, np.where(volts < 3, 100.0, 0)), 2.2)
    low, high = advised(found)
    assert 10 < found.error_bound < 150 and 2.9 <= low < high <= 3.15


def test_a_black_at_the_edge_of_dicoms_range_still_gets_a_bound():
    greys = np.arange(0, 256, 15)
    light = noisy(LIGHT[greys], 0.02)
    found = design.from_ramp(board(), Measurement(greys, light * 0.0501 / light[0]), CURRENT, "gsdf")
    assert found.error < found.error_bound < found.error + 5  # 2 % of a luminance is up to 3 JND


def test_the_report_gives_them_and_is_the_same_each_time(gammactl):
    write_board(panel())
    greys = np.arange(0, 256, 15)
    write_csv(zip(greys, noisy(LIGHT[greys], 0.02), strict=True), "ramp.csv", "luminance")
    command = ("design", "--measured", "ramp.csv", "--current", write_csv(START, title="code"))
    report, printed = gammactl.json(*command), gammactl(*command).stdout
    assert f"{report['error_bound']:.2f} L*" in printed and f"{100 * report['noise']:.2g} %" in printed
    assert re.search(r"would help most from grey \d+ to \d+", printed)
