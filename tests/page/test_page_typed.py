"""What a field's text means, and what the server asks first. The requests are the page's."""

import pytest
from page_helpers import BOARD, until

from boards import EL5625, MAX9674

# Code n is n * 5 mV below -0.5 V, as behind an inverting amplifier.
NEGATIVE = EL5625 + "scale = { VCOM = { gain = -1.0, offset = 1.5 } }\n"


def test_values_and_steps(serve, bench):
    client = serve()
    for text, codes, code in [
        ("+0.01", False, 802),
        ("-10mV", False, 800),
        ("+=10mV", False, 802),
        ("-= 0,02 V", False, 798),
        ("−5 mV", False, 797),
        ("6,2", False, 840),
        ("=6.3", False, 860),
        ("+0.6", False, 980),
        ("+5", True, 985),
        ("-0x10", True, 969),
        ("900", True, 900),
    ]:
        client.as_the_page("set", values={"VCOM": text}, typed=True, codes=codes)
        assert bench.registers()["VCOM"] == code, text
    client.as_the_page("set", values={"trim_mv": "-24,3"}, typed=True)
    assert bench.registers()["trim_mv"] == -24.3


def test_text_that_is_not_clear_sends_nothing(serve, bench):
    client = serve(table={"VCOM": 6})
    bench.frames.clear()
    for text in ("+", "6,200mV", "6,2,1", "+1mV", "+10", "6.000+0.6", "-6", "--0.1", "+-0.1", "0x1,2"):
        assert "question" not in client.as_the_page("set", 422, values={"VCOM": text}, typed=True), text
    assert "no value to step from" in client.as_the_page("set", 422, values={"A": "+0.1"}, typed=True)["error"]
    assert bench.frames == []


def test_a_minus_on_a_negative_channel(serve, bench):
    client = serve(NEGATIVE, table=None)
    for text, volts in [
        ("-1.5", -1.5),
        ("-10mV", -1.51),
        ("+0.01", -1.5),
        ("-1,45", -1.45),
        ("-1600mV", -1.6),
        ("-=0.4", -2.0),
        ("-0.1", -2.1),
        ("=-1.5", -1.5),
    ]:
        client.as_the_page("set", values={"VCOM": text}, typed=True)
        assert -0.5 - 0.005 * bench.registers()["VCOM"] == pytest.approx(volts), text
    value, step = client.as_the_page("set", 422, values={"VCOM": "-0.6"}, typed=True)["answers"]
    assert (value["label"], step["label"], bench.registers()["VCOM"]) == ("Set -0.600 V", "Step to -2.100 V", 200)
    client.as_the_page("set", typed=True, **step["more"])
    assert bench.registers()["VCOM"] == 320


def test_a_script_s_minus_is_never_a_step_and_it_is_never_asked(serve, bench):
    serve(NEGATIVE, {"VCOM": -3}).post("set", values={"VCOM": "-0.6"})
    assert bench.registers()["VCOM"] == 20


def test_an_answer_counts_only_for_the_values_that_were_asked_about(serve, bench):
    client = serve(EL5625, {"A": 10})
    (yes,) = client.as_the_page("set", 422, values={"A": 8})["answers"]
    client.post("set", values={"A": 12})
    assert "12.000 V to 8.000 V" in client.as_the_page("set", 422, values={"A": 8}, **yes["more"])["question"]
    assert bench.registers()["A"] == 2000


def test_undo_asks_about_a_large_move_that_the_page_did_not_make(serve, bench):
    client = serve(EL5625, {"A": 10})
    client.post("set", values={"A": 5})
    (yes,) = client.as_the_page("back", 422)["answers"]
    client.as_the_page("back", **yes["more"])
    assert bench.registers()["A"] == 1600
    client.as_the_page("forward")
    assert bench.registers()["A"] == 600


def test_a_held_key_stops_at_a_volt_and_none_moves_an_unconfirmed_channel(serve, bench, gammactl):
    client = serve(BOARD)
    step = {"values": {"VCOM": "+=100"}, "typed": True, "codes": True, "drag": "held"}
    for status in (200, 200, 422):
        client.as_the_page("set", status, **step)
    assert bench.registers()["VCOM"] == 1000
    client.as_the_page("let-go")
    gammactl("forget")
    until(lambda: client.state()["channels"][-1]["status"] == "unconfirmed")
    reply = client.as_the_page("set", 422, values={"VCOM": 1001}, codes=True, drag="next")
    assert "press Restore" in reply["error"] and bench.registers()["VCOM"] == 1000


@pytest.mark.parametrize(("text", "status", "code"), [("+10mV", 200, 404), ("5.31", 422, 403)])
def test_a_chip_that_lost_its_power_unseen_is_not_moved_by_a_volt_unasked(text, status, code, serve, ftdi_i2c, i2c_bus):
    chip = i2c_bus.attach("MAX9674")
    client = serve(MAX9674, table={"VCOM": 5.3})
    chip.lose_power()
    assert chip.registers["VCOM"] == 403
    client.as_the_page("set", status, values={"VCOM": text}, typed=True)
    assert chip.registers["VCOM"] == code
