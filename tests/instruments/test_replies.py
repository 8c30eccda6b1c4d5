"""What meters print is read right, or is an error."""

import math
from pathlib import Path

import pytest

from boards import EL5625, write_board
from el_gamma import HardwareError, RefusedError, design, instruments
from stand_ins.programs import echo, printing


def read_all(lines, quantity="flicker", **how):
    with instruments.open_meter(printing(*lines, **how), quantity, dwell_s=0) as meter:
        return [meter() for _ in lines]


@pytest.mark.parametrize(
    "readings",
    [
        {"450 mV": 0.45, "1.2 V": 1.2, "1.234 V": 1.234, "900uV": 0.0009, "+1.5E+00VDC": 1.5, "9999 MV": 9.999},
        {"+6.5E+00NVDC": 6.5, "6.5 nVDC": 6.5e-9},
        {"#9000000015 6.5e+00": 6.5, "#90000000156.500000e+00": 6.5},
        {"mV: 450": 0.45, "V: 1.2": 1.2},
        {'{"value": 450, "unit": "mV"}': 0.45, '{"value": 1.2, "unit": "V"}': 1.2},
        {"800 mcd/m²": 0.8, "1.2 kcd/m2": 1200, "100 nits": 100, "10 fL": 34.262591},
        {"1,234.5": 1234.5, "987.5": 987.5, "1,234": 1234, "1,234,567": 1234567},
        {"1.234,5": 1234.5, "12,5": 12.5, "1.234": 1234, "6,512": 6.512},
        {"1'234.5": 1234.5, "1\u202f234,5": 1234.5, "12_345": 12345},
        {"6,512": 6.512, "12,345": 12.345, "0,125": 0.125},
        {"5": 5, "1.234": 1.234, "12.25": 12.25, "350": 350},
        {"−35 dB": -35, "–36.5 dB": -36.5, "- 37 dB": -37, "-99.9 dB": -99.9},
        {"A: 12. %": 12, "B -> .5 %": 0.5, "1.e1 %": 10, "1,250e1%": 12.5},
    ],
    ids=lambda readings: next(iter(readings)),
)
def test_units_and_digits_are_read_right(readings):
    assert read_all(list(readings)) == pytest.approx(list(readings.values()))


def test_a_windows_code_page_keeps_its_units():
    assert read_all(["450 µV", "1.2 mV"], encoding="cp1252") == pytest.approx([450e-6, 1.2e-3])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        *(([line], "overload") for line in ("+9.9E37", "-9.90000000E+37", "9.91e37", "9.9E37 mV", "1e999")),
        *(([line], "no value") for line in ("-99999999", "-99,999,999", "-1e+08", "-9999 %", "99999999 mV", "-999.9")),
        *(([line], "no reading") for line in ("Error 22", "OVLD 10", "over range: 1000", "<0.01", "Lv > 5000", "OL")),
        *(
            ([line], "one number")
            for line in ("", "1 234.5", "1,2,3", "0.31,0.33", "1.2.3", "12,34.5", "ER22", "#136.5")
        ),
        *(([line], "error message") for line in ('+550,"Command not allowed in local"', "-113,Undefined header")),
        (["+6.5E+00OVDC"], "no reading"),
        (["3.2 %", "-35 dB"], "unit has changed"),
        (["450", "1.2 V"], "unit has changed"),
        (["450m", "1.2"], "unit has changed"),
        (["987", "1,234"], "could be 1.234 or 1234"),
        (["1,234", "87"], "could be 1.234 or 1234"),
        (["1,234", "987.5"], "could be 1.234 or 1234"),
        (["1.234", "987"], "could be 1.234 or 1234"),
        (["1.234", "987,5"], "could be 1.234 or 1234"),
    ],
    ids=str,
)
def test_what_is_no_reading_is_an_error(lines, cause):
    with pytest.raises(HardwareError, match=cause):
        read_all(lines)


@pytest.mark.parametrize("line", ["6.5 VAC", "6.5 V AC", "6.5 mA", "6.5 kOhm", "650m"])
def test_a_voltmeter_must_give_dc_volts(line):
    with pytest.raises(HardwareError, match="DC volts"):
        read_all([line], "volts")


@pytest.mark.parametrize("bad", ["+9.9E37", "-99999999", "-35 dB"])
def test_a_bad_reply_in_a_search_is_exit_1_with_the_old_value_back(gammactl, bad):
    write_board(EL5625)
    gammactl("set", "VCOM=6")
    gammactl.failed("vcom", "--between", 5, 7, "--meter", printing("9 %", "4 %", bad, *["3 %"] * 20))
    assert gammactl.record() == {"VCOM": (800, "written")}


@pytest.mark.parametrize("bad", [9.9e37, -9.9e37, -99999999, math.inf, None, "1.5"])
def test_a_meter_function_is_checked_too(sim_board, bad):
    bench = sim_board(write_board(EL5625))
    bench.board.set({"VCOM": 6})
    readings = iter([9, 4, bad, *[3] * 20])
    with pytest.raises(HardwareError, match="the meter gave"):
        design.find_vcom(bench.board, 5, 7, lambda: next(readings))
    assert bench.volts("VCOM") == pytest.approx(6)


@pytest.mark.parametrize(
    ("name", "quantity", "how", "cause"),
    [
        ("vsia://GPIB0::22::INSTR", "volts", {}, "did you mean visa://"),
        ("ca410://COM3", "volts", {}, "measures luminance and flicker, not volts"),
        ("spotread://", "flicker", {}, "measures luminance, not flicker"),
        ("ca410://COM3?baud=9600", "flicker", {}, "no option 'baud'"),
        ("ca410://COM3?sync=fast", "flicker", {}, "frame rate in Hz"),
        ("visa://ASRL1::INSTR?baud=fast", "volts", {}, "baud=19200"),
        ("visa://ASRL1::INSTR?stop=3", "volts", {}, "1, 1.5 or 2"),
        ("visa://ASRL1::INSTR?eol=nl", "volts", {}, "lf, cr or crlf"),
        ("visa://GPIB0::22::INSTR?baud=9600", "volts", {}, "not a serial port"),
        ("visa://", "volts", {}, "needs a resource"),
        ("visa://ASRL1::INSTR?field=0", "volts", {}, "count from 1"),
        ("visa://ASRL1::INSTR?feild=1", "volts", {}, "did you mean field"),
        ("visa://ASRL1::INSTR?query=", "volts", {}, "with a value"),
        ("visa://ASRL1::INSTR?query=READ? (@{channel})", "volts", {}, "--scan"),
        ("visa://ASRL1::INSTR", "volts", {"scan": {"gamma.A": "101:102"}}, "one input"),
        ("visa://ASRL1::INSTR", "volts", {"scan": {"gamma.A": 101, "gamma.B": 101}}, "to both"),
        (echo("1"), "volts", {"scan": {"gamma.A": 101}}, "{channel}"),
        (echo("1"), "amps", {}, "no quantity"),
        (echo("1"), "volts", {"dwell_s": math.nan}, "dwell"),
        (echo("1"), "volts", {"dwell_s": -1}, "dwell"),
        (echo("1"), "volts", {"timeout_s": 0}, "timeout"),
    ],
)
def test_a_bad_meter_is_refused_without_opening_it(name, quantity, how, cause):
    with pytest.raises(RefusedError, match=cause):
        instruments.open_meter(name, quantity, dry_run=True, **how)


def test_the_dwell_comes_before_each_reading(monkeypatch):
    command = printing("1", "2")
    waits = []
    monkeypatch.setattr(
        "el_gamma._base.system.sleep", lambda seconds: waits.append((seconds, Path("lines.txt").read_text()))
    )
    with instruments.open_meter(command, "volts", dwell_s=7) as meter:
        assert (meter(), meter()) == (1, 2)
    assert [left for seconds, left in waits if seconds == 7] == ["1\n2\n", "2\n"]
    with pytest.raises(RefusedError, match="closed"):
        meter()
