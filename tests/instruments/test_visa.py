"""visa://, against pyvisa-sim."""

import os

import pytest

from el_gamma import HardwareError, RefusedError
from el_gamma.instruments import open_meter
from stand_ins.visa_meters import simulate

SCAN = {"gamma.A": 101, "gamma.B": 102}


@pytest.mark.parametrize("reply", ["+6.51200000E+00", "+6.51200000E+00VDC,+1234.567SECS,+00042RDNG#", "6.512\r"])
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
        with open_meter(f"{url}&query={options}", "luminance") as meter:
            assert meter() == reading
    for options in (":MEAS:Yxy", ":MEAS:Yxy&field=4"):
        with pytest.raises(HardwareError, match="from 1 to 3"), open_meter(f"{url}&query={options}", "flicker") as m:
            m()


@pytest.mark.parametrize(
    ("reply", "cause"), [("+9.90000000E+37", "overload"), ("+9.9E37VDC,+1SECS", "overload"), (None, "no answer")]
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
    url, _ = simulate({"*IDN?": "HEWLETT-PACKARD,34970A,0,13-2-2", **answers}, monkeypatch)
    with open_meter(url, "volts", scan=SCAN) as meter:
        assert (meter("gamma.B"), meter("gamma.A"), meter.switches) == (11.5, 12, True)
        with pytest.raises(RefusedError, match=r"no input for gamma\.C"):
            meter("gamma.C")
    with pytest.raises(RefusedError, match=r"needs \{channel\}"):
        open_meter(url + "?query=READ?", "volts", scan=SCAN)


def test_a_keithley_closes_one_input_at_a_time_and_opens_all_after_a_failure(monkeypatch):
    url, sent = simulate({"*IDN?": "KEITHLEY INSTRUMENTS INC.,MODEL 2700", "MEAS:VOLT:DC?": "9.9E37"}, monkeypatch)
    with pytest.raises(HardwareError), open_meter(url, "volts", scan=SCAN) as meter:
        meter("gamma.B")
    assert sent == ["*IDN?", "ROUT:OPEN:ALL", "ROUT:CLOS (@102)", "MEAS:VOLT:DC?", "ROUT:OPEN:ALL"]


def test_another_scanner_takes_a_query_with_the_input_in_it(monkeypatch):
    url, sent = simulate({"READ? (@102)": "11.5"}, monkeypatch)
    with open_meter(url + "?query=READ? (@{channel})", "volts", scan=SCAN) as meter:
        assert meter("gamma.B") == 11.5
    assert sent == ["READ? (@102)"]
