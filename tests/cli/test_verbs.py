"""Seeing a change before and after it is sent, and the small commands of every day."""

import subprocess
import sys
from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, EL5625, chain, el5325a, write_board, write_csv
from command_tree import commands

LABELLED = EL5625 + 'labels = { TOP = "A", "V+" = "B" }\n'


@pytest.fixture
def written(gammactl):
    write_board(LABELLED)
    gammactl("set", "A=12", "B=11", "VCOM=6.5")


@pytest.mark.parametrize("dry_run", [[], ["--dry-run"]])
def test_a_write_prints_what_changes(written, gammactl, dry_run):
    lines = gammactl("apply", write_csv({"A": 11.5, "B": 11, "C": 10, "trim_mv": 13.5}), *dry_run).stdout.splitlines()
    assert lines[-6 + len(dry_run) :][:5] == [
        "channel           label       old       new  difference  code",
        "gamma.A           TOP    12.000 V  11.500 V    -0.500 V  1900",
        "gamma.C                         -  10.000 V              1600",
        "gamma.oscillator                -  internal",
        "gamma.trim_mv                   -      13.5",
    ]
    assert lines[0].startswith("frame") == bool(dry_run)


def test_the_json_has_the_changes(written, gammactl):
    (change,) = gammactl.json("set", "TOP=11.5", "B=11")["changes"]
    in_volts = {"old_volts": 12, "new_volts": 11.5, "difference_volts": -0.5}
    assert change == pytest.approx({"name": "gamma.A", "label": "TOP", "old_code": 2000, "new_code": 1900, **in_volts})
    assert [change["new_code"] for change in gammactl.json("power", "down")["changes"]] == [None] * 3


def test_an_old_value_that_is_not_certain_is_marked_and_listed_when_it_is_sent_again(written, gammactl):
    gammactl("forget")
    assert gammactl("set", "A=11.5").stdout.splitlines()[1].endswith("-0.500 V  1900  was unconfirmed")
    changes = {change["name"]: change for change in gammactl.json("restore")["changes"]}
    assert "gamma.A" not in changes
    assert changes["gamma.B"]["was_unconfirmed"] and changes["gamma.B"]["new_code"] == 1800


def test_check_shows_what_it_read(gammactl):
    write_board(LABELLED)
    Path("t.csv").write_text("Lot 7\nchannel,mV\ntop,12002\noscillator,external\n")
    printed = gammactl("check", "t.csv").stdout
    assert " ".join(printed.splitlines()[4].split()) == "line 3 top gamma.A TOP 12.002 V 2000 12.000 V"
    assert "external" in printed


def test_diff_compares_with_the_record_or_another_table(written, gammactl):
    old, new = write_csv({"A": 12, "C": 9}, "old.csv"), write_csv({"A": 12, "B": 10}, "new.csv")

    def differences(*tables):
        return [(c["name"], c["old_code"], c["new_code"]) for c in gammactl.json("diff", *tables)["changes"]]

    assert differences(new) == [("gamma.B", 1800, 1600)]
    assert differences(old, new) == [("gamma.B", None, 1600), ("gamma.C", 1400, None)]
    assert "-1.000 V" in gammactl("diff", new).stdout and "no difference" in gammactl("diff", new, new).stdout
    assert gammactl.record()["B"] == (1800, "written")


def test_get_prints_bare_values_and_no_guess(written, gammactl):
    assert gammactl("get", "vcom", "TOP").stdout == "6.500000\n12.000000\n"
    assert gammactl("get", "--codes", "VCOM").stdout == "900\n"
    assert gammactl("get", "A", "C", status=2).stdout == ""
    gammactl("forget")
    assert "gamma.A is unconfirmed" in gammactl("get", "A").stderr


def test_show_filters(written, gammactl):
    report = gammactl.json("show", "VCOM", "trim_mv")
    assert ([c["name"] for c in report["channels"]], list(report["settings"])) == (["gamma.VCOM"], ["gamma.trim_mv"])
    assert "did you mean VCOM" in gammactl.refused("show", "VCON")


@pytest.mark.parametrize(
    ("arguments", "name", "code"),
    [
        (["VCOM+=10mV"], "VCOM", 902),
        (["VCOM-=0.1"], "VCOM", 880),
        (["--codes", "VCOM+=1"], "VCOM", 901),
        (["V+=10"], "B", 1600),
        (["V+-=1"], "B", 1600),
    ],
)
def test_set_steps_from_the_written_value(written, gammactl, arguments, name, code):
    gammactl("set", *arguments)
    assert gammactl.record()[name] == (code, "written")


def test_a_step_through_an_inverting_amplifier_goes_the_way_it_says(gammactl):
    write_board(EL5625 + "scale = { VCOM = { gain = -2.0, offset = 10.0 } }\n")
    gammactl("set", "VCOM=-4")
    gammactl("set", "VCOM+=0.1")
    assert float(gammactl("get", "VCOM").stdout) == pytest.approx(-3.9)


@pytest.mark.parametrize(
    ("assignments", "cause"),
    [
        (["C+=1"], "is unknown"),
        (["A+=1"], "out of range"),
        (["A+=1mV"], "one code is 5 mV"),
        (["A+=1e308"], "whole range"),
        (["A-=1", "A=5"], "given twice"),
        (["trim_mv+=1"], "is a setting"),
    ],
)
def test_a_step_that_cannot_be_taken_is_refused(written, gammactl, assignments, cause):
    assert cause in gammactl.refused("set", *assignments)


def test_no_step_starts_from_an_unconfirmed_value(written, gammactl):
    gammactl("forget")
    assert "restore" in gammactl.refused("set", "A-=1")


def test_the_board_and_the_url_may_follow_the_command(gammactl):
    write_board(EL5625)
    other = write_board(AD8385, "other.toml")
    assert gammactl.json("power", "up", "-b", other, "-u", "sim://two")["url"] == "sim://two"
    assert gammactl.json("-b", "board.toml", "check", "--board", other)["chips"] == {"lcd": "AD8385"}


def test_a_dash_is_standard_input(gammactl):
    write_board(EL5625)
    gammactl("apply", "-", keys="A,7.12\n")
    assert gammactl.record() == {"A": (1024, "written")}


def test_help_has_headings_and_every_summary_whole(gammactl):
    printed = " ".join(gammactl("--help").stdout.split())
    assert "Write: set " in printed and "..." not in printed.partition("Options:")[2]
    for path, command in commands():
        assert len(path) > 1 or f"{path[0]} {command.help.splitlines()[0].partition('. ')[0]}" in printed


def test_init_takes_a_marked_part_and_its_voltages(gammactl):
    gammactl("init", "EL5625ILZ-T13", "AD8385ASVZ", "--refh", 12.24, "--refl", 2, "--svrh", 8)
    file = el_gamma.read_board("board.toml")
    assert (file.output("A").volts(1024), file.chips["lcd"].volts["svrh"]) == (pytest.approx(7.12), 8)
    assert all(f"# {key}" in Path("board.toml").read_text() for key in ("[panel]", "sdo_wired", "vrh"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["EL5625", "--refh", 99], "from 0 to 15"), (["EL5625", "--svrh", 9], "no key of"), (["EL56250"], "EL5625?")],
)
def test_init_writes_no_file_that_would_be_refused(gammactl, arguments, cause):
    assert cause in gammactl.refused("init", *arguments)
    assert not Path("board.toml").exists()


def test_labels_appear_in_a_plot(written, gammactl):
    gammactl("plot", "-o", "t.svg")
    assert "TOP (A)" in Path("t.svg").read_text()


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        (EL5625 + "vsd = 5.0\n" + el5325a("u", 'after = "gamma"'), "drives SDO at its VSD, 5 V"),
        (AD8385 + "load_uf = 0.01", "Table 4"),
        (EL5625 + "scale = { VCOM = { gain = 2.0 } }", "and VS, 15 V"),
    ],
)
def test_check_warns_of_what_a_datasheet_advises_against(gammactl, text, caution):
    write_board(text)
    assert caution in gammactl("check").stderr


def test_check_is_quiet_about_what_is_within_the_datasheets(gammactl):
    scaled = "cs = 1\nscale = { VCOM = { gain = 2.0 } }\nlimits = { VCOM = [5, 8] }\n"
    write_board(chain(2) + EL5625 + scaled + AD8385 + "cs = 2\nload_uf = 0.047")
    assert gammactl("check").stderr == ""


@pytest.mark.parametrize(
    ("text", "arguments", "status"),
    [
        (EL5625, ["--theta-ja", 30, "--ambient", 85], 0),
        (EL5625, ["--theta-ja", 30, "--ambient", 86], 1),
        (AD8385, ["--ambient", 76], 1),
        (AD8385, ["--ambient", 85, "--airflow-lfm", 200], 0),
        (AD8385 + 'thermal_switch = "off"', ["--ambient", 85], 0),
    ],
)
def test_thermal_fails_above_the_rated_ambient(gammactl, text, arguments, status):
    write_board(text)
    assert ("rated" in gammactl("thermal", *arguments, status=status).stdout) == bool(status)


@pytest.mark.parametrize("option", [["--step", "1e308"], ["--steps", "1" + "0" * 20], ["--codes", "--step", "1e308"]])
def test_an_absurd_sweep_is_refused(written, gammactl, option):
    assert "step" in gammactl.refused("sweep", "A", 3, 4, *option)


def test_a_step_far_below_a_code_sweeps_code_by_code(written, gammactl):
    assert "swept 11 points" in gammactl("sweep", "A", 3, 3.05, "--step", "0.000001").stdout


def test_closed_output_is_no_traceback(written):
    closed = "import sys, gammactl; sys.stdout = None; gammactl.main()"  # as Python starts after >&-
    done = subprocess.run([sys.executable, "-c", closed, "show"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(
    "line", ["url" + ".a" * 3000 + " = 1", f"clock_hz = '{'x' * 500_000}'", f"{'k' * 500_000} = 1"]
)
def test_an_error_stays_short_whatever_the_file_holds(gammactl, line):
    write_board(line + "\n" + EL5625)
    assert len(gammactl.refused("check")) < 1000


@pytest.mark.parametrize("output", ["tuned.xlsx", "no/folder.csv", "."])
def test_an_output_file_is_checked_before_any_work(gammactl, output):
    write_board(EL5625)
    assert output in gammactl.refused("tune", "--meter", "true", "--pattern", "true {grey}", "-o", output)
