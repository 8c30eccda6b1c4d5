"""visa://, against pyvisa-sim and a multimeter on a pseudo-terminal."""

import os
from contextlib import suppress

import pytest

from el_gamma import HardwareError, RefusedError
from el_gamma.instruments import open_meter
from stand_ins.visa_meters import SerialMultimeter, simulate, simulate_scanner

SCAN = {"gamma.A": 101, "gamma.B": 102}
NO_ERRORS = {"SYST:ERR?": '+0,"No error"'}
KEYSIGHT, KEITHLEY = "HEWLETT-PACKARD,34970A,0,13-2-2", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1234567,B09  /A02"


@pytest.mark.parametrize(
    "reply",
    [
        "+6.51200000E+00",
        "+6.512E+00NVDC,+1.2SECS",
        "#9000000015 6.512e+00",
        "+6.51200000E+00VDC,+1234.567SECS,+00042RDNG#",
        "6.512\r",
    ],
)
def test_a_multimeter_gives_dc_volts(monkeypatch, reply):
    url, sent = simulate({"MEAS:VOLT:DC?": reply}, monkeypatch)
    with open_meter(url, "volts") as meter:
        assert (meter(), meter("gamma.A"), meter.switches) == (6.512, 6.512, False)
    assert sent == ["MEAS:VOLT:DC?"] * 2


def test_a_query_a_field_and_a_library_can_be_given(monkeypatch):
    url, _ = simulate({":MEAS:Yxy": "120.5,0.3127,0.329", ":MEAS:FLIC 2048": "3.5"}, monkeypatch)
    url += "?library=" + os.environ["PYVISA_LIBRARY"]
    monkeypatch.setenv("PYVISA_LIBRARY", "@sim")
    for options, reading in {":MEAS:Yxy&field=1": 120.5, ":MEAS:Yxy&field=3": 0.329, ":MEAS:FLIC%202048": 3.5}.items():
        with open_meter(f"{url}&query={options}", "luminance", dwell_s=0) as meter:
            assert meter() == reading
    for options in (":MEAS:Yxy", ":MEAS:Yxy&field=4"):
        with (
            pytest.raises(HardwareError, match="from 1 to 3"),
            open_meter(f"{url}&query={options}", "flicker", dwell_s=0) as m,
        ):
            m()


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("+9.90000000E+37", "overload"),
        ("+9.9E37VDC,+1SECS", "overload"),
        (None, "no answer"),
        ('-113,"Undefined header"', "error message"),
    ],
)
def test_an_overload_or_silence_is_an_error(monkeypatch, reply, cause):
    url, _ = simulate({"MEAS:VOLT:DC?": reply}, monkeypatch)
    with pytest.raises(HardwareError, match=cause), open_meter(url, "volts", timeout_s=0.1) as meter:
        meter()


@pytest.mark.filterwarnings("ignore:read string")
@pytest.mark.parametrize("resource", ["GPIB0::9::INSTR", "nonsense", "GPIB0::22::INSTR?library=missing.yaml@sim"])
def test_a_meter_that_is_not_there(monkeypatch, resource):
    simulate({"MEAS:VOLT:DC?": "1"}, monkeypatch)
    with pytest.raises(HardwareError, match="the meter"), open_meter(f"visa://{resource}", "volts") as meter:
        meter()


def test_a_keysight_switches_and_reads_in_one_query(monkeypatch):
    answers = {f"MEAS:VOLT:DC? AUTO,DEF,(@{number})": volts for number, volts in ((101, "12.0"), (102, "11.5"))}
    url, _ = simulate({"*IDN?": KEYSIGHT, **answers, **NO_ERRORS}, monkeypatch)
    with open_meter(url, "volts", scan=SCAN) as meter:
        assert (meter("gamma.B"), meter("gamma.A"), meter.switches) == (11.5, 12, True)
        with pytest.raises(RefusedError, match=r"no input for gamma\.C"):
            meter("gamma.C")
    with pytest.raises(RefusedError, match=r"needs \{channel\}"):
        open_meter(url + "?query=READ?", "volts", scan=SCAN)


def test_a_keithley_closes_one_input_at_a_time_and_opens_all_after_a_failure(monkeypatch):
    url, sent = simulate({"*IDN?": KEITHLEY, "MEAS:VOLT:DC?": "9.9E37", **NO_ERRORS}, monkeypatch)
    with pytest.raises(HardwareError), open_meter(url, "volts", scan=SCAN) as meter:
        meter("gamma.B")
    assert sent == [
        "*IDN?",
        "ROUT:OPEN:ALL",
        "SYST:ERR?",
        "ROUT:CLOS (@102)",
        "MEAS:VOLT:DC?",
        "SYST:ERR?",
        "ROUT:OPEN:ALL",
    ]


def test_another_scanner_takes_a_query_with_the_input_in_it(monkeypatch):
    url, sent = simulate({"READ? (@102)": "11.5", **NO_ERRORS}, monkeypatch)
    with open_meter(url + "?query=READ? (@{channel})", "volts", scan=SCAN) as meter:
        assert meter("gamma.B") == 11.5
    assert sent == ["SYST:ERR?", "READ? (@102)", "SYST:ERR?"]


@pytest.mark.parametrize("identity", [KEYSIGHT, KEITHLEY])
def test_an_input_that_the_scanner_rejects_is_an_error(monkeypatch, identity):
    url = simulate_scanner(identity, {101: 12.0}, monkeypatch)
    with open_meter(url, scan=SCAN, timeout_s=0.1) as meter:
        assert meter("gamma.A") == 12
        with pytest.raises(HardwareError, match=r"-222.* for input 102"):
            meter("gamma.B")
        assert meter("gamma.A") == 12


def test_a_scanner_with_no_error_queue_is_pointed_out(monkeypatch, caplog):
    url, _ = simulate({"READ? (@102)": "11.5"}, monkeypatch)
    with open_meter(url + "?query=READ? (@{channel})", "volts", scan=SCAN, timeout_s=0.1) as meter:
        assert meter("gamma.B") == 11.5
    assert "unnoticed" in caplog.text


@pytest.mark.parametrize(
    ("identity", "answer"),
    [
        *((identity, answer) for identity in (KEYSIGHT, "") for answer in ([0.45, "44"], ["44", "45"], ["44", "OK"])),
        *((KEITHLEY, answer) for answer in ([0.75, "44"], ["44", 0.15, "45"], ["", "44"])),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_late_or_an_extra_line_is_never_the_answer_to_a_later_question(identity, answer):
    with SerialMultimeter(identity) as dmm, open_meter(dmm.url, timeout_s=0.3) as meter:
        dmm.answers = [answer, *([str(100 + question)] for question in range(2, 20))]
        readings = {}  # by the number of the question
        while max(readings, default=0) < 3:
            with suppress(HardwareError):
                reading = meter()
                readings[dmm.heard.count("MEAS:VOLT:DC?")] = reading
    assert readings == {question: 44 if question == 1 else 100 + question for question in readings}


def test_what_an_earlier_run_was_owed_is_not_a_reading():
    with SerialMultimeter(KEITHLEY) as dmm:
        dmm.answers = [[0.3, "44"], ["200"]]
        with pytest.raises(HardwareError), open_meter(dmm.url, timeout_s=0.15) as meter:
            meter()
        with open_meter(dmm.url) as meter:
            assert meter() == 200


@pytest.mark.parametrize(("eol", "line_end"), [("cr", "\r"), ("crlf", "\r\n")])
def test_serial_settings_are_named_in_a_time_out_and_can_be_given(eol, line_end):
    with SerialMultimeter(line_end=line_end, settings=(19200, 2)) as dmm:
        dmm.answers = [["+6.5E+00"]]
        with open_meter(f"{dmm.url}&baud=19200&stop=2&eol={eol}") as meter:
            assert (meter(), dmm.remote) == (6.5, True)
        while dmm.remote:  # until it is given back to its front panel
            dmm.pause(0.01)
        with pytest.raises(HardwareError, match=r"baud=.*stop=.*eol="), open_meter(dmm.url, timeout_s=0.1) as meter:
            meter()
