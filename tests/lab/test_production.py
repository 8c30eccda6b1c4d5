"""The log of units, a board file for each unit, and readings along a sweep."""

import builtins
import csv
import json
import tomllib
from datetime import datetime
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, write_board, write_csv
from el_gamma import Code, HardwareError, RefusedError
from stand_ins.programs import echo, printing

VERIFY = ("verify", "--meter", "sim://", "--tolerance", "100mV", "--log", "units.csv")


@pytest.fixture(autouse=True)
def board(gammactl, usb_bus):
    write_board(EL5625)
    gammactl("set", "A=12", "VCOM=6")


def rows(name="units.csv"):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def test_each_run_adds_its_rows_and_json_has_the_same(gammactl):
    gammactl(*VERIFY, "--serial", "SN-1")
    arguments = ("verify", "VCOM", "--meter", echo("6.011"), "--tolerance", "0x2", "--log", "units.csv")
    report = json.loads(gammactl(*arguments, "--serial", "SN-2", "--json", status=1).stdout)
    *passed, failed = rows()
    assert [(row["serial"], row["channel"], row["result"]) for row in passed] == [
        ("SN-1", "gamma.A", "pass"),
        ("SN-1", "gamma.VCOM", "pass"),
    ]
    assert list(failed.values())[1:] == ["SN-2", "sim://", "gamma.VCOM", "6.000000", "6.011000", "0.010000", "fail"]
    assert datetime.fromisoformat(failed["time"]).tzinfo is not None
    same = report | report["channels"][0]
    assert all(same[key] == failed[key] for key in ("time", "serial", "adapter", "result"))
    assert all(same[key] == pytest.approx(float(failed[key])) for key in ("expected", "measured", "tolerance"))


def test_the_log_says_which_usb_adapter_it_was(gammactl, ftdi, bench):
    bench.wire(0, "EL5625")
    write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625)
    gammactl("set", "VCOM=6")
    gammactl("verify", "VCOM", "--meter", echo("6"), "--log", "units.csv")
    assert ftdi.serial in rows()[0]["adapter"]


@pytest.mark.parametrize("serial", ["0042", "1E5", "12-3", "=1+1", "-5", "@A1", "MAR-1", "true", "'x", "(7)", ".5"])
def test_a_serial_that_a_spreadsheet_would_convert_is_marked_as_text(gammactl, serial):
    assert gammactl.json(*VERIFY, "--serial", serial)["serial"] == serial
    assert rows()[0]["serial"] == f"'{serial}"


@pytest.mark.parametrize("serial", ["SN-1", 'A,"1"', "単位7"])
def test_any_other_serial_is_kept_as_it_is(gammactl, serial):
    gammactl(*VERIFY, "--serial", f"{serial}\r")
    assert rows()[0]["serial"] == serial


def test_a_log_that_excel_has_saved_goes_on(gammactl):
    gammactl(*VERIFY)
    Path("units.csv").write_bytes(Path("units.csv").read_text().strip().replace("\n", "\r\n").encode("utf-8-sig"))
    gammactl(*VERIFY)
    assert [row["result"] for row in rows()] == ["pass"] * 4


@pytest.mark.parametrize(
    "more",
    [("--log", name) for name in ("table.csv", "board.toml", "u.xlsx", "no/u.csv", "-")]
    + [("--serial", ""), ("--serial", "a\nb")],
    ids=str,
)
def test_a_bad_log_or_serial_is_refused_before_any_reading(gammactl, more):
    table = Path(write_csv({"A": 12})).read_text()
    gammactl.refused("verify", "A", "--meter", printing("12"), *more)
    assert (Path("lines.txt").read_text(), Path("table.csv").read_text()) == ("12\n", table)


def test_a_unit_whose_meter_failed_does_not_look_passed(gammactl):
    gammactl("verify", "--meter", printing("12", "9.9E37"), "--log", "units.csv", keys="\n\n", status=1)
    assert [(row["measured"], row["result"]) for row in rows()] == [("12.000000", "pass"), ("", "fail")]


def test_a_result_still_unpacks_into_six():
    with el_gamma.open_board("board.toml") as board:
        (result,) = el_gamma.verify(board, lambda channel: 6.0, "VCOM", serial="7")
    assert (tuple(result), result.serial) == (("gamma.VCOM", 6, 6, 0, True, "written"), "7")


@pytest.mark.parametrize("kind", ["log", "ramp"])
def test_readings_go_to_another_name_if_excel_opens_the_file_meanwhile(monkeypatch, kind):
    def deny(call, place):
        def denying(*arguments, **how):
            if Path(str(arguments[place])).name == "units.csv":
                raise PermissionError(13, "Permission denied")
            return call(*arguments, **how)

        return denying

    def meter(channel=None):
        monkeypatch.setattr(builtins, "open", deny(open, 0))
        monkeypatch.setattr(Path, "replace", deny(Path.replace, 1))
        return 6.125

    with pytest.raises(HardwareError, match=r"units-2\.csv"), el_gamma.open_board("board.toml") as board:
        if kind == "log":
            el_gamma.verify(board, meter, "VCOM", log="units.csv")
        else:
            el_gamma.measure_ramp(meter, print, [0, 255], "units.csv", dwell_s=0)
    assert "6.125" in Path("units-2.csv").read_text()


@pytest.mark.parametrize("write", [(), ("--write",)])
def test_calibrate_puts_the_scale_into_a_copy_that_still_finds_its_startup_table(gammactl, write):
    write_csv({"A": 12, "VCOM": 6})
    shared = Path(write_board('startup = "table.csv"  # shared\n' + EL5625)).read_bytes()
    Path("units").mkdir()
    gammactl("calibrate", "--meter", "sim://", "-o", "units/7.toml", *write)
    assert Path("board.toml").read_bytes() == shared
    assert (gammactl.record()["A"] == (2000, "written")) != bool(write)
    copy = Path("units/7.toml").read_text()
    assert tomllib.loads(copy)["startup"] == "../table.csv" and "# shared" in copy
    if not write:
        gammactl("-b", "units/7.toml", "restore", "--keep", "volts")
    gammactl("-b", "units/7.toml", "verify", "--meter", "sim://", "--tolerance", "1mV")
    assert gammactl.record("-b", "units/7.toml")["A"] == (pytest.approx(1990, abs=6), "written")
    gammactl("-b", "units/7.toml", "power", "up")


@pytest.mark.parametrize("output", ["board.toml", "no/unit.toml", "-"])
def test_calibrate_refuses_a_bad_copy_before_any_reading(gammactl, output):
    gammactl.refused("calibrate", "A", "--meter", printing("12"), "-o", output)
    assert Path("lines.txt").read_text() == "12\n"


def test_a_sweep_logs_a_reading_at_each_point_and_keeps_those_before_a_failure(gammactl):
    meter = printing("5010 mV", "5.52 V", "OVLD")
    result = gammactl("sweep", "VCOM", 5, 7, "--step", 0.5, "--meter", meter, "--log", "log.csv", status=1)
    assert [(row["gamma.VCOM code"], row["reading"]) for row in rows("log.csv")] == [("600", "5.01"), ("700", "5.52")]
    assert "reads 5.52" in result.stdout and gammactl.record()["VCOM"] == (800, "written")


def test_a_sweep_of_tables_reads_too_and_a_dry_run_does_not(gammactl):
    tables = ("sweep", "--tables", write_csv({"A": 11, "VCOM": 5}, "1.csv"), write_csv({"A": 10}, "2.csv"))
    gammactl(*tables, "--meter", printing("1", "2"), "--dry-run")
    assert Path("lines.txt").read_text() == "1\n2\n"
    assert [point["reading"] for point in gammactl.json(*tables, "--meter", printing("1", "2"))["points"]] == [1, 2]
    assert "one channel" in gammactl.refused(*tables, "--meter", "sim://")


def test_a_step_that_could_be_codes_or_volts_or_that_passes_the_end_is_refused(gammactl):
    assert "write 0x4 or 4V" in gammactl.refused("sweep", "VCOM", "0x300", "0x380", "--step", 4)
    assert "4 V is more" in gammactl.refused("sweep", "VCOM", 6, 7, "--step", 4)
    for step, count in {"0x4": 33, "0.16": 5, "160mV": 5}.items():
        assert f"swept {count} points" in gammactl("sweep", "VCOM", "0x300", "0x380", "--step", step).stdout
    assert "swept 33" in gammactl("sweep", "VCOM", "0x300", "0x380", "--step", 4, "--codes").stdout
    with el_gamma.open_board("board.toml") as board, pytest.raises(RefusedError, match=r"Code\(1\)"):
        el_gamma.sweep(board, "VCOM", Code(0), Code(2000), step=1)
