import functools
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import el_gamma
import panels
from boards import panel, write_board, write_csv
from el_gamma import RefusedError, design
from el_gamma.design import Measurement, read_measurement
from panels import START, cell, largest_error, ramp, tap_volts

VOLTS = np.linspace(0, 6.5, 66)
GREYS = np.arange(0, 256, 15)
LIGHT = ramp(cell(), tap_volts(START))[GREYS].round(4)
CURRENT = {pin: el_gamma.Code(code) for pin, code in START.items()}


def board(*arguments, **options):
    return el_gamma.read_board(write_board(panel(*arguments, **options)))


def vt(luminance=None):
    return Measurement(VOLTS, (luminance or cell())(VOLTS))


def save(path, rows, head=""):
    Path(path).write_text(head + "".join(" ".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.mark.parametrize("normally", ["white", "black"])
@pytest.mark.parametrize(("half_volts", "steepness", "power"), [(2.0, 4, 2.2), (2.4, 6, 1.8), (3.0, 5, 2.4)])
def test_the_design_beats_hitting_each_tap(normally, half_volts, steepness, power):
    light = cell(half_volts, steepness, normally=normally)
    found = design.from_vt(board(normally), vt(light), power)
    volts = tap_volts(found.table, normally)
    error = largest_error(ramp(light, volts), power)
    usual = largest_error(ramp(light, panels.exact_at_each_tap(light, volts[0], volts[-1], power)), power)
    assert error <= min(1.5, 0.75 * usual)
    assert (found.error, found.baseline_error, found.gamma) == pytest.approx((error, usual, power), abs=0.12)
    assert found.normally == normally


def test_no_other_voltages_do_much_better():
    found = design.from_vt(board(), vt(), 2.2, black=6.0, white=1.0)
    volts = tap_volts(found.table)
    assert (volts[0], volts[-1]) == pytest.approx((6.0, 1.0), abs=panels.STEP / 2)
    free = minimize(
        lambda v: largest_error(ramp(cell(), [6.0, *np.clip(v, 1, 6), 1.0])), volts[1:-1], method="Nelder-Mead"
    )
    assert found.error <= free.fun + 0.05


def test_the_ladder_and_the_kickback_count():
    ladder, kickback = list(1 + (np.arange(255) / 128 - 1) ** 2), [0.02 * n for n in range(9)]
    file = board(extra=f"ladder = {[float(w) for w in ladder]}\nkickback = {kickback}")
    found = design.from_vt(file, vt(), 2.2)
    assert largest_error(ramp(cell(), tap_volts(found.table), ladder)) == pytest.approx(found.error, abs=0.05)
    for up, down, shift in zip("ABCDEFGHI", "RQPONMLKJ", kickback, strict=True):
        middle = 0.3 + (found.table[f"gamma.{up}"] + found.table[f"gamma.{down}"]) * panels.STEP / 2
        assert middle == pytest.approx(7.5 + shift, abs=panels.STEP / 2 + 1e-9)
    el_gamma.check_board(file, found.table)


def test_limits_hold_and_an_unreachable_target_is_refused():
    free = design.from_vt(board(), vt(), 2.2).table["gamma.E"]
    top = 0.3 + (free - 5) * panels.STEP
    assert design.from_vt(board(chip=f"limits = {{ E = [8, {top}] }}"), vt(), 2.2).table["gamma.E"] <= free - 5
    for file, ends in (
        (board(chip="limits = { E = [8, 9] }"), {}),
        (board(chip="limits = { A = [8, 9] }"), {}),
        (board(chip="limits = { A = [8, 13] }"), {"black": 6.0}),
        (board(chip="limits = { E = [2, 3] }"), {}),
        (board("black"), {}),
    ):
        with pytest.raises(RefusedError, match="cannot reach"):
            design.from_vt(file, vt(), 2.2, **ends)


def test_a_measured_ramp_keeps_black_and_white(gammactl):
    write_board(panel())
    command = ("design", "--measured", save("ramp.txt", zip(GREYS, LIGHT, strict=True)), "-o", "new.csv")
    assert "--current" in gammactl.refused(*command)
    gammactl("apply", write_csv(START, title="code"))
    report = gammactl.json(*command, "--plot", "design.svg")
    gammactl("apply", "new.csv")
    codes = {name: code for name, (code, _) in gammactl.record().items()}
    assert [codes[pin] for pin in "AIJR"] == [START[pin] for pin in "AIJR"]
    assert report["error_before"] == pytest.approx(largest_error(ramp(cell(), tap_volts(START))), abs=0.2)
    assert largest_error(ramp(cell(), tap_volts(codes))) < 1.5
    assert "Predicted error" in Path("design.svg").read_text()


def test_noise_is_fitted_not_followed():
    rng = np.random.default_rng(0)
    volts = np.repeat(np.linspace(0, 6.5, 131), 3)
    noisy = Measurement(volts, cell()(volts) * rng.normal(1, 0.02, volts.size))
    found = design.from_vt(board(), noisy, 2.2)
    assert np.all(np.diff(found.luminance) >= 0)
    assert largest_error(ramp(cell(), tap_volts(found.table))) < 1.7


def test_a_threshold_stays_sharp():
    def vertically_aligned(volts):
        return 0.1 + 300 * np.sin(np.pi / 2 * np.maximum(1 - 2.1 / np.maximum(volts, 0.1), 0) / 0.7) ** 2

    found = design.from_vt(board("black"), vt(vertically_aligned), 2.2)
    assert largest_error(ramp(vertically_aligned, tap_volts(found.table, "black"))) < 1.5


@pytest.mark.parametrize(("at", "reading"), [(13, 0), (4, 999)])
def test_one_wild_reading_in_a_ramp_is_named(at, reading):
    light = np.r_[LIGHT[:at], reading, LIGHT[at + 1 :]]
    with pytest.raises(RefusedError, match=f"at grey {GREYS[at]},"):
        design.from_ramp(board(), Measurement(GREYS, light), CURRENT, 2.2)


def test_columns_with_other_titles_are_no_repeats():
    with pytest.raises(RefusedError, match='columns="1,2"'):
        read_measurement(save("m.txt", zip(GREYS, LIGHT, LIGHT * 1.01, strict=True), "grey measured target\n"))


@pytest.mark.skipif(os.name == "nt", reason="needs a path for a pipe")
def test_a_measurement_can_come_through_a_pipe():
    source, sink = os.pipe()
    with open(sink, "w") as file:
        file.write("0,0.5\n255,300\n")
    with open(source):
        assert read_measurement(f"/dev/fd/{source}")[:2] == ([0, 255], [0.5, 300])


def test_a_response_that_peaks_is_used_on_one_side():
    peaked = Measurement(VOLTS, 1 + 99 * np.exp(-((VOLTS - 2) ** 2) / 1.5))
    assert design.from_vt(board(), peaked, 2.2).white_volts > 2
    assert design.from_vt(board("black"), peaked, 2.2).white_volts < 2


def test_gsdf_agrees_with_dcmtk_and_the_mayo_clinics_sheet():
    assert design.gsdf(1.18626, 116.947)[[0, 1, 12, 255]] == pytest.approx(
        [1.186045, 1.230920, 1.796077, 116.939186], 1e-3
    )
    assert design.gsdf(1.441, 420.3)[[1, 2, 254]] == pytest.approx([1.5124, 1.5866, 413.8058], 1e-3)


@pytest.mark.parametrize(
    ("target", "share"),
    [("srgb", 0.2122), ("bt1886", None), ("line.txt", 127 / 255)],  # sRGB's published value for 127
)
def test_other_targets(target, share):
    save("line.txt", [(0, 0), (51, 20), (255, 100)])
    light = design.from_vt(board(), vt(), target).luminance
    black, white = light[0], light[-1]
    if share is None:  # BT.1886's own a and b
        span = white ** (1 / 2.4) - black ** (1 / 2.4)
        middle = span**2.4 * (127 / 255 + black ** (1 / 2.4) / span) ** 2.4
    else:
        middle = black + (white - black) * share
    assert panels.lstar(light[127] / white) == pytest.approx(panels.lstar(middle / white), abs=1.5)


def test_gsdf_reports_jnd_and_contrast(gammactl):
    write_board(panel())
    command = ("design", "--vt", save("vt.txt", zip(VOLTS, cell()(VOLTS), strict=True)), "--target", "gsdf")
    report = gammactl.json(*command, "--ambient", 1)
    light = (ramp(cell(), tap_volts(report["table"])) + 1)[GREYS]
    dicom = design.gsdf(light[0], light[-1])[GREYS]
    contrasts = [np.diff(y) / (y[1:] + y[:-1]) for y in (light, dicom)]
    assert report["contrast_deviation"] == pytest.approx(np.abs(contrasts[0] / contrasts[1] - 1).max(), abs=0.01)
    assert "JND" in gammactl(*command).stdout and "DICOM's 10 %" in gammactl(*command).stdout
    assert "0.05 to 4000" in gammactl.refused(*command, "--peak", 9000)


@pytest.mark.parametrize(
    ("rows", "arguments", "cause"),
    [
        ([(0, 100), (2, 50), (5, 1)], [], "too few points"),
        ([(v, 100 + v % 2) for v in range(9)], [], "flat response"),
        ([(v, 10 + 90 * (v % 2)) for v in range(9)], ["--black", 8, "--white", 1], "far from monotone"),
        ([(v, "#REF!" if v == 4 else 99 - 12 * v) for v in range(9)], [], "line 5"),
        ([(v or "NaN", 99 - 12 * v) for v in range(9)], [], "line 1"),
        ([(v, 99 - 12 * v, 5 + v) for v in range(9)], [], "--columns 1,2"),
        ([(v, 99 - 12 * v) for v in range(9)], ["--black", 9], "outside what"),
        ([(v, 99 - 12 * v) for v in range(9)], ["--target", "nan"], "out of range"),
        ([(v, 99 - 12 * v) for v in range(9)], ["--target", "sgrb"], "not a power"),
        ([(v, 99 - 12 * v) for v in range(9)], ["--target", "dip.txt"], "does not rise after grey 100"),
    ],
)
def test_refusals(gammactl, rows, arguments, cause):
    write_board(panel())
    save("dip.txt", [(0, 0), (100, 50), (200, 40), (255, 100)])
    refusal = gammactl.refused("design", "--vt", save("vt.txt", rows), "-o", "out.csv", *arguments)
    assert cause in refusal.replace('"', "")  # on Windows a list is quoted
    assert not Path("out.csv").exists()


def ti3():
    rows = [(n, *[f"{grey / 2.55:.4f}"] * 3, 1, y / 2, 1) for n, (grey, y) in enumerate(zip(GREYS, LIGHT, strict=True))]
    head = 'CTI3\nLUMINANCE_XYZ_CDM2 "190 200 210"\nBEGIN_DATA_FORMAT\nSAMPLE_ID RGB_R RGB_G RGB_B XYZ_X XYZ_Y XYZ_Z\n'
    tail = [("END_DATA",), ("CAL",), ("BEGIN_DATA",), (0, 0, 0, 0), ("END_DATA",)]
    return save("m.ti3", [*rows, (99, 100, 0, 0, 40, 20, 2), *tail], head + "END_DATA_FORMAT\nBEGIN_DATA\n"), {}


def lut():
    return save("m.lut", zip(GREYS, LIGHT, strict=True), "# monitor\n  max 255\n  amb\t1.5\n# DDL LumVal\n"), {}


def pacs_display():
    greys = [(n + 2, y, "#" + f"{grey:02x}" * 3) for n, (grey, y) in enumerate(zip(GREYS, LIGHT, strict=True))]
    return save("m.txt", [(1, 55.8, "#ff0000"), *greys], "#  Display ID: test\n"), {}


def repeats_in_rows():
    return save("m.txt", [GREYS, ["# three runs"], LIGHT * 0.99, LIGHT, LIGHT * 1.01, [], GREYS[1:], LIGHT[1:]]), {}


def chosen_rows():
    return save("m.txt", [LIGHT[::-1], GREYS, LIGHT * 0.5, LIGHT * 1.5]), {"rows": "2,3-4"}


def chosen_columns():
    rows = "".join(f"7;{grey * 1023 / 255};{y}\n" for grey, y in zip(GREYS, LIGHT, strict=True)).replace(".", ",")
    Path("m.csv").write_text("Lauf;Grau;L (cd/m²)\n" + rows, "utf-16")
    return "m.csv", {"columns": ["grau", 3]}


def readings_first():
    return save("m.txt", zip(LIGHT, GREYS, strict=True), "luminance grey\n"), {}


@functools.cache
def design_from_the_plain_ramp():
    return design.from_ramp(board(), Measurement(GREYS, LIGHT), CURRENT, 2.2)


@pytest.mark.parametrize(
    "write", [readings_first, ti3, lut, pacs_display, repeats_in_rows, chosen_rows, chosen_columns]
)
def test_every_form_of_a_ramp_gives_the_same_design(write):
    path, choice = write()
    read = read_measurement(path, **choice)
    found, clean = design.from_ramp(board(), read, CURRENT, 2.2), design_from_the_plain_ramp()
    assert found.luminance == pytest.approx(clean.luminance, rel=0.01)
    assert read.ambient == (1.5 if write is lut else None)


def test_what_the_reader_assumed_goes_to_standard_error_once(gammactl):
    write_board(panel())
    path = save("vt.txt", [(2 * v, y) for v, y in zip(VOLTS[::4], cell()(VOLTS[::4]), strict=True)], "Vpp light\n")
    done = gammactl("design", "--vt", path, "--black", 6, "--white", 1)
    assert done.stderr.count("peak-to-peak") == 1 and "peak-to-peak" not in done.stdout
    assert "peak-to-peak" in gammactl.refused("design", "--vt", path, "--black", 12)


def test_a_range_and_a_unit_read_any_ramp(gammactl):
    write_board(panel())
    rows = [(7, round(grey / 2.55, 2), y, 1) for grey, y in zip(GREYS, LIGHT, strict=True)]
    command = ("design", "--measured", save("m.txt", rows), "--current", write_csv(START, title="code"))
    assert "--unit %" in gammactl.refused(*command, "--range", "B1:C18")
    report = gammactl.json(*command, "--range", "B1:C18", "--unit", "%")
    assert report["error_before"] == pytest.approx(design_from_the_plain_ramp().error_before, abs=0.05)


def test_what_is_assumed_of_a_target_is_said(caplog):
    design.from_vt(board(), vt(), save("line.txt", [(0, 0), (512, 25), (1023, 100)]), black=6, white=1)
    assert "took 1023 as white in line.txt" in caplog.text
