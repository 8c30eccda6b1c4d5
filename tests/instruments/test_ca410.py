"""ca410://, against a probe on a pseudo-terminal."""

import sys
from types import SimpleNamespace

import pytest

from boards import EL5625, write_board
from el_gamma import HardwareError
from el_gamma.instruments import open_meter
from stand_ins.ca410_probe import Ca410Probe


@pytest.fixture
def probe():
    with Ca410Probe() as probe:
        yield probe


@pytest.mark.parametrize("metric", [True, False])
def test_luminance_is_in_candelas_and_the_probe_is_zeroed_once(probe, metric):
    probe.metric, probe.mode = metric, "2"
    for _ in range(2):
        with open_meter(probe.url, "luminance") as meter:
            assert meter() == pytest.approx(100, rel=1e-6)
    assert (probe.heard.count("ZRC"), probe.remote, probe.metric) == (1, False, metric)


def test_vcom_finds_the_least_flicker_and_leaves_the_probe_on_colour(gammactl, probe, ftdi, bench, no_waits):
    write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625)
    bench.wire(0, "EL5625")
    probe.flicker = lambda: 0.3 + 0.1 * abs(bench.registers()["VCOM"] - 850)
    gammactl("vcom", "--between", 5.5, 7, "--meter", probe.url, "--dry-run")
    assert probe.heard == []
    gammactl("vcom", "--between", 5.5, 7, "--meter", probe.url)
    assert bench.registers()["VCOM"] == pytest.approx(850, abs=2)
    assert (probe.mode, probe.remote) == ("1", False)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("ER22", "over its range"),
        ("ER99", "ER99"),
        ("OK00,P1,0,0.3,0.3,-99999999,0,-99999999,-99999999,-99999999,-99999999", "no value"),
        ("OK00,P1,0", "is that port a CA-410's"),
        ("login:", "is that port a CA-410's"),
        (None, "did not answer MES,2 in 1 s"),
    ],
)
def test_a_bad_reply_is_an_error_and_the_probe_is_given_back(probe, reply, cause):
    probe.metric, probe.replies["MES,2"] = False, reply
    with pytest.raises(HardwareError, match=cause), open_meter(probe.url, "luminance", timeout_s=1) as meter:
        meter()
    assert not probe.remote


def test_a_late_answer_is_not_taken_for_the_next(probe):
    with open_meter(probe.url, "luminance", timeout_s=1) as meter:
        probe.replies["MES,2"] = None
        with pytest.raises(HardwareError):
            meter()
        probe.replies = {"COM,0": "OK00,P1,0,0.3,0.3,7,0,0,7,7,7"}
        assert meter() == 100


def test_an_answer_that_comes_twice_is_not_taken_for_the_next(probe):
    def slowly():
        probe.say("OK00,P1,0,0.3,0.3,44,0,0,44,44,44")
        probe.pause(0.05)
        return 44

    with open_meter(probe.url, dwell_s=0) as meter:
        probe.luminance = slowly
        assert meter() == 44
        probe.luminance = lambda: 200
        assert meter() == 200


@pytest.mark.parametrize(("option", "sent"), [("", None), ("?sync=59.94", ["4", "59.94"]), ("?sync=PAL", ["1"])])
def test_flicker_is_by_the_contrast_method_in_the_sync_mode_that_is_given(probe, option, sent):
    with open_meter(probe.url + option, "flicker", dwell_s=0) as meter:
        assert (meter(), probe.sync) == (2.5, sent)


def test_each_warning_is_given_once(probe, caplog):
    probe.status = "OK06"
    with open_meter(probe.url, "luminance") as meter:
        assert (meter(), meter()) == (100, 100)
    assert [("drifted" in text, "below" in text) for text in caplog.messages] == [(True, False), (False, True)]


def test_a_probe_that_is_unplugged_or_busy(probe):
    with open_meter(probe.url, "flicker") as meter:
        with pytest.raises(HardwareError, match="cannot open"):
            open_meter(probe.url, "flicker")
        probe.unplug()
        with pytest.raises(HardwareError, match="lost the CA-410"):
            meter()


def test_with_no_port_it_is_found_on_usb(probe, monkeypatch):
    ports = [SimpleNamespace(vid=0x0403, pid=0x6014, device="other")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    with pytest.raises(HardwareError, match="no CA-410 on USB"):
        open_meter("ca410://", "flicker")
    ports.append(SimpleNamespace(vid=0x132B, pid=0x210D, device=probe.url.removeprefix("ca410://")))
    with open_meter("ca410://", "flicker") as meter:
        assert meter() == 2.5


def test_without_the_extra_it_says_which(probe, monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(HardwareError, match=r"el-gamma\[instruments\]"):
        open_meter(probe.url, "flicker")
