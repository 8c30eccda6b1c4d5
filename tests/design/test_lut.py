"""The look-up table, judged by the tests' own panel and read by ArgyllCMS."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import el_gamma
from boards import panel, write_board, write_csv
from el_gamma import RefusedError, design
from el_gamma.design import Measurement
from panels import START, cell, cell_behind, dicom_contrast_miss, largest_error, lstar, ramp, tap_volts, through_lut

CURRENT = {pin: el_gamma.Code(code) for pin, code in START.items()}
GREYS = np.arange(256)
VOLTS = np.linspace(0, 6.5, 66)


@pytest.fixture
def command():
    write_board(panel())
    return ("design", "--vt", write_csv(zip(VOLTS, cell()(VOLTS), strict=True), "cell.csv", "luminance"))


def levels_in(path):
    head, *rows = Path(path).read_text().splitlines()
    greys, levels = np.array([row.split(",") for row in rows], int).T
    assert head == "grey,level" and greys.tolist() == list(range(len(rows)))
    return levels


def with_levels(levels):
    taps = [0, 1, *(levels * n // 8 - 1 for n in (1, 2, 4, 6, 7)), levels - 2, levels - 1]
    text = panel().replace("256", str(levels)).replace("[0, 1, 31, 63, 127, 191, 223, 254, 255]", str(taps))
    return design.from_vt(el_gamma.read_board(write_board(text)), Measurement(VOLTS, cell()(VOLTS)), 2.2)


@pytest.mark.parametrize(("bits", "most"), [(8, 0.7), (10, 0.2)])
def test_it_corrects_the_greys_between_the_taps(gammactl, command, bits, most):
    report = gammactl.json(*command, "--lut", "lut.csv", "--lut-bits", bits)
    levels, lut = levels_in("lut.csv"), report["lut"]
    light = through_lut(ramp(cell(), tap_volts(report["table"])), levels, bits)
    assert largest_error(light) < most < 1 < report["error"]
    assert (levels[0], levels[-1]) == (0, 2**bits - 1) and np.all(np.diff(levels) >= 0)
    assert (lut["bits"], lut["levels"], lut["merged_greys"]) == (bits, levels.tolist(), 256 - len(set(levels)))
    assert lut["merged_greys"] == np.sum(np.diff(light) < 1e-12)
    assert lut["error"] == pytest.approx(largest_error(light), abs=0.03)
    assert lut["error"] <= lut["error_bound"] < lut["error"] + 0.1
    assert lut["largest_step"] == pytest.approx(np.diff(lstar(light / light[-1])).max(), abs=0.02)


def test_it_meets_dicom_where_the_taps_do_not(gammactl, command):
    arguments = (*command, "--target", "gsdf", "--lut", "lut.csv", "--lut-bits", 10)
    report = gammactl.json(*arguments)
    light = ramp(cell(), tap_volts(report["table"]))
    miss = dicom_contrast_miss(through_lut(light, levels_in("lut.csv"), 10))
    assert miss < 0.05 < 0.1 < dicom_contrast_miss(light)
    assert report["lut"]["contrast_deviation"] == pytest.approx(miss, abs=0.005)


def test_the_report_and_the_picture_show_it(gammactl, command):
    printed = gammactl(*command, "--lut", "lut.csv", "-o", "new.csv", "--plot", "design.svg").stdout
    assert "with the 8-bit LUT" in printed and "right only with new.csv" in printed
    assert f"{256 - len(set(levels_in('lut.csv')))} greys merged; largest step" in printed
    assert "with the LUT" in Path("design.svg").read_text()


def test_it_follows_a_panel_that_merges_greys_of_its_own():
    light = ramp(cell(), tap_volts(START))[np.where(GREYS % 7 == 5, GREYS - 1, GREYS)]
    light[GREYS % 7 == 5] *= 0.999
    found = design.from_ramp(el_gamma.read_board(write_board(panel())), Measurement(GREYS, light), CURRENT, 2.2)
    after = ramp(cell_behind(light, START), tap_volts(found.table))
    assert largest_error(through_lut(after, found.lut(10).levels, 10)) < 0.25


def test_on_a_kept_table_it_needs_no_knowledge_of_the_ladder(gammactl):
    write_board(panel())
    light = ramp(cell(), tap_volts(START), 1 + 0.5 * np.sin(np.arange(255) / 12))
    write_csv(zip(GREYS, light, strict=True), "ramp.csv", "luminance")
    gammactl("apply", write_csv(START, title="code"))
    report = gammactl.json("design", "--measured", "ramp.csv", "--keep-table", "--lut", "lut.csv", "--lut-bits", 10)
    assert report["table"] == {f"gamma.{pin}": code for pin, code in START.items()}
    assert report["error"] == pytest.approx(largest_error(light), abs=0.1)
    half_a_level = np.diff(lstar(light / light[-1])).max() / 8  # four levels divide each of the driver's steps
    assert largest_error(through_lut(light, levels_in("lut.csv"), 10)) < 1.1 * half_a_level


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--lut", "lut.icc"], ".cal for ArgyllCMS"),
        (["--lut", "lut.xlsx"], ".csv"),
        (["--lut", "no/lut.csv"], "cannot write"),
        (["--lut", "cell.csv"], "also an input"),
        (["--lut", "new.csv"], "the same file"),
        (["--lut", "-"], "needs a file"),
        (["--lut", "lut.csv", "--plot", "design.jpg"], ".png"),
        (["--lut", "lut.csv", "--lut-bits", 12], "10"),
        (["--lut", "lut.csv", "--keep-table"], "for --measured"),
        (["--lut-bits", 10], "add --lut"),
    ],
)
def test_a_refusal_writes_no_file(gammactl, command, arguments, cause):
    assert cause in gammactl.refused(*command, "-o", "new.csv", *arguments)
    assert not Path("new.csv").exists() and not list(Path().glob("lut.*"))


def test_the_library_refuses_other_widths():
    found = with_levels(64)
    for bits in (12, 8.0, "10", None):
        with pytest.raises(RefusedError, match="8 or 10 bits"):
            found.lut(bits)


@pytest.mark.skipif(not shutil.which("xicclu"), reason="needs ArgyllCMS")
@pytest.mark.parametrize(("greys", "bits"), [(256, 10), (64, 8), (1024, 10)])
def test_argyll_reads_the_cal_file(greys, bits):
    lut = with_levels(greys).lut(bits)
    lut.write("panel.cal")
    inputs = "".join(f"{share} {share} {share}\n" for share in np.linspace(0, 1, greys))
    looked_up = subprocess.run(["xicclu", "-v0", "panel.cal"], input=inputs, capture_output=True, text=True, check=True)
    red_green_blue = np.array(looked_up.stdout.split(), float).reshape(greys, 3).T
    assert (red_green_blue * (2**bits - 1)).round().tolist() == [lut.levels] * 3
