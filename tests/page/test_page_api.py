"""The HTTP API, judged by the chip models."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from page_helpers import BOARD, until

from boards import CURVE, CURVE_CODES, EL5625, FTDI_PINS, powered
from stand_ins.ftdi_chip import FtdiChip


def statuses(report):
    return {channel["status"] for channel in report["channels"]}


def test_a_write_reaches_the_chip_and_the_record_is_saved_after_a_pause(serve, bench, gammactl):
    client = serve()
    reply = client.post("set", values={"VCOM": 6.2, "r": "3400mV", "Q": "0x190", "trim_mv": -24.3}, settle=True)
    assert bench.registers() == CURVE_CODES | {"VCOM": 840, "R": 280, "oscillator": "internal", "trim_mv": -24.3}
    assert reply["channels"][-1]["code"] == 840
    until(lambda: gammactl.record()["VCOM"] == (840, "written"))
    assert client.state() == gammactl.json("show")


@pytest.mark.parametrize(
    "body, status, words",
    [
        ('{"values": {"R": 3, "VCOM": 9}}', 422, "gamma.VCOM: 9 V is outside the board file's limits"),
        ('{"values": {"C": 11.6}}', 422, "descending"),
        ('{"values": {"VCOMM": 6}}', 422, "did you mean VCOM"),
        ('{"values": {"VCOM": 6, "VCOM": 7}}', 422, "twice"),
        ('{"values": {"VCOM": 6, "vcom": 7}}', 422, "twice"),
        ('{"values": {"VCOM": NaN}}', 422, "not a value"),
        ('{"values": {"VCOM": true}}', 422, "not a value"),
        ('{"values": {"VCOM": null}}', 422, "not a value"),
        ('{"values": {"VCOM": [6]}}', 422, "not a value"),
        ('{"values": {"oscillator": {}}}', 422, "oscillator"),
        ('{"values": {"VCOM": 800.5}, "codes": true}', 422, "whole number"),
        ('{"values": {"VCOM": 6}, "jump": "false"}', 422, "true or false"),
        ('{"values": {"VCOM": 6}, "dry_run": true}', 422, "no key 'dry_run'"),
        ('{"values": "table.csv"}', 422, "must be an object"),
        ('{"values": {}}', 422, "empty"),
        ("", 422, 'needs "values"'),
        ("[]", 422, "JSON object"),
        ("VCOM=6.2", 400, "not JSON"),
        (b"\xff\xfe{", 400, "not JSON"),
        pytest.param("[" * 100_000, 400, "not JSON", id="deep"),
    ],
)
def test_a_bad_request_is_refused_and_nothing_is_sent(serve, bench, body, status, words):
    client = serve()
    bench.frames.clear()
    for path in ("/api/set", "/api/apply"):
        reply = client.ask("POST", path, body)
        assert reply.status == status and words in reply.json["error"]
    assert bench.frames == []


def test_writes_from_many_clients_take_turns(serve, bench):
    client = serve()
    wanted = {name: code + 7 for name, code in CURVE_CODES.items()}
    with ThreadPoolExecutor(6) as clients:
        list(clients.map(lambda name: client.post("set", values={name: wanted[name]}, codes=True), wanted))
    assert wanted.items() <= bench.registers().items()


def test_a_drag_is_one_write_for_undo_and_the_next_drag_is_another(serve, bench):
    client = serve()
    for drag, volts in [("one", 6.1), ("one", 6.2), ("two", 6.3), ("two", 6.4)]:
        assert client.post("set", values={"VCOM": volts}, drag=drag)["notes"] == []
    client.post("set", 422, values={"VCOM": 9}, drag="two")
    client.post("undo")
    assert bench.registers()["VCOM"] == 840


def test_a_drag_may_leave_a_value_that_is_outside_new_limits(serve, bench):
    serve().stop()
    client = serve(BOARD.replace("[5.5, 7.5]", "[6.5, 7.5]"), table=None)
    for volts in (6.6, 6.7):
        client.post("set", values={"VCOM": volts}, drag="one")
    assert bench.registers()["VCOM"] == 940


def test_a_pair_keeps_its_own_centre_or_else_takes_the_file_s(serve, bench):
    client = serve(table={"C": 11.0, "P": 4.5})
    client.post("set", values={"P": 4.4, "E": 10}, pairs=True)
    assert {name: bench.registers()[name] for name in "CPEN"} == {"C": 1820, "P": 480, "E": 1600, "N": 600}


def test_a_pair_with_unequal_steps_does_not_drift(serve, bench):
    client = serve(BOARD.replace("limits", "scale = { P = { gain = 3.0, offset = -4.0 } }\nlimits"), {"C": 11, "P": 5})
    for code in range(1801, 1813):
        client.post("set", values={"C": code}, codes=True, pairs=True)
    assert (bench.registers()["C"], bench.registers()["P"]) == (1812, 196)  # 60 mV each way


def test_a_large_move_is_ramped(serve, bench):
    client = serve("max_step_volts = 0.25\n" + BOARD)
    bench.frames.clear()
    client.post("set", values={"VCOM": 7})
    assert [word & 0x7FF for word in bench.words() if word >> 11 == 18] == [850, 900, 950, 1000]


def test_a_flip_leaves_nothing_of_the_other_table(serve, bench):
    client = serve()
    assert "two tables" in client.post("flip", 422)["error"]
    client.post("hold", slot="A")
    client.post("hold", slot="B", values={"VCOM": 7, "trim_mv": 13.5})
    before = dict(bench.registers())
    client.post("flip")
    assert bench.registers() == before | {"VCOM": 1000, "trim_mv": 13.5}
    client.post("flip")
    assert bench.registers() == before


def test_an_uploaded_table_is_known_by_its_own_name(serve):
    client = serve()
    for text in ("A,12\nB,99\n", "", "A,12\nB,x\n", "PK\x03\x04"):
        error = client.ask("POST", "/api/read-table?name=lot%207.csv", text).json["error"]
        assert "lot 7.csv" in error and "tmp" not in error


def test_a_workbook_is_read_by_sheet(serve):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["VCOM", 6.1])
    book.create_sheet("warm").append(["VCOM", 6.3])
    book.save("book.xlsx")
    reply = serve().ask("POST", "/api/read-table?name=book.xlsx&sheet=warm", Path("book.xlsx").read_bytes())
    assert reply.json["values"] == {"gamma.VCOM": 860}


def test_the_state_owns_up_to_an_adapter_that_was_unplugged_and_is_back(serve, bench, ftdi, usb_bus):
    client = serve()
    ftdi.gone = True
    usb_bus.plug(FtdiChip(bench))
    assert statuses(client.state()) == {"unconfirmed"}
    client.post("set", values={"VCOM": 6.2})
    assert bench.registers()["VCOM"] == 840
    assert client.post("reconnect")["failure"] is None
    client.post("set", values={"VCOM": 6.3})
    assert bench.registers()["VCOM"] == 860


def test_looking_for_the_adapter_does_no_harm_where_a_device_has_one_handle(serve, bench, usb_bus):
    usb_bus.one_handle = True
    client = serve()
    assert statuses(client.state()) == {"written"}
    client.post("set", values={"VCOM": 6.3})
    assert bench.registers()["VCOM"] == 860


def test_nothing_passes_for_sent_while_the_adapter_is_away(serve, ftdi):
    client = serve()
    ftdi.gone = True
    client.post("reconnect", 503)
    for verb, body in [("set", {"values": {"VCOM": 7}}), ("restore", {}), ("power-up", {}), ("power-down", {})]:
        reply = client.post(verb, 503, **body)
        assert statuses(reply) <= {"unconfirmed", "unknown"} and reply["channels"][-1]["code"] != 1000


@pytest.fixture
def powered_up(serve, wired):
    Path("startup.csv").write_text("".join(f"gamma.{name},{volts}\n" for name, volts in CURVE.items()))
    client = serve('startup = "startup.csv"\n' + powered(FTDI_PINS), table=None)
    assert "power up" in client.post("set", 422, values={"VCOM": 6})["error"]
    assert client.post("power-up")["power"] == "up"
    return client


def test_power_and_reset(powered_up, bench):
    powered_up.post("set", values={"VCOM": 7}, drag="one")
    powered_up.post("reset")
    assert bench.history("AC0")[-2:] == ["low", "high"]
    assert powered_up.post("power-down")["power"] == "down"
    assert (bench.levels["AC6"], bench.levels["AC7"]) == ("low", "low")
    bench.registers().clear()
    powered_up.post("power-up", restore=True)
    assert (bench.levels["AC7"], bench.registers()["VCOM"]) == ("high", 1000)


def test_power_down_needs_no_reconnect_first(powered_up, bench, ftdi, usb_bus):
    ftdi.gone = True
    usb_bus.plug(FtdiChip(bench))
    reply = powered_up.post("power-down")
    assert (reply["power"], reply["failure"], bench.levels["AC7"]) == ("down", None, "low")


def test_the_library_s_warnings_come_with_the_reply(serve):
    client = serve(EL5625, {"A": 10})
    client.post("set", values={"A": 11, "B": 9})
    assert "gamma.B had no value" in json.dumps(client.post("undo")["warnings"])
    assert client.post("set", values={"A": 11})["warnings"] == []
