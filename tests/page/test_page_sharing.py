"""The server beside commands, scripts and an editor."""

import json
from pathlib import Path

import pytest
from page_helpers import BOARD, Client, until

import el_gamma
from boards import EL5625, FTDI_PINS, powered, write_board


def edit_the_board_file(old, new):
    Path("board.toml").write_text(Path("board.toml").read_text().replace(old, new))


def test_commands_work_before_and_after_the_server_s_writes(serve, bench, gammactl):
    client = serve()
    gammactl("set", "VCOM=6.5")
    client.as_the_page("set", values={"VCOM": "+0.1"}, typed=True)
    gammactl("set", "VCOM+=0.1")
    assert bench.registers()["VCOM"] == client.state()["channels"][-1]["code"] == 940


def test_a_busy_adapter_is_no_failure_and_power_down_offers_to_take_it(serve, bench, monkeypatch):
    monkeypatch.setattr("el_gamma._session.lock.WAIT_S", 0.01)
    client = serve()
    with el_gamma.open_board("board.toml"):
        reply = client.as_the_page("set", 503, values={"VCOM": 6.1})
        assert "in use" in reply["error"] and reply["failure"] is None
        assert client.as_the_page("power-down", 422)["answers"][0]["more"] == {"take_over": True}
        client.post("power-down", 503)
    client.as_the_page("set", values={"VCOM": 6.1})
    assert bench.registers()["VCOM"] == 820


def test_new_limits_hold_at_once_and_a_request_from_before_the_edit_is_refused(serve, bench):
    client = serve()
    client.as_the_page("set", values={"VCOM": 6.1}, drag="one")
    edit_the_board_file("[5.5, 7.5]", "[5.5, 6.2]")
    assert "limits" in client.post("set", 422, values={"VCOM": 6.5})["error"]
    assert "edited" in client.as_the_page("set", 422, values={"VCOM": 6.15})["error"]
    assert bench.registers()["VCOM"] == 820


def test_a_broken_board_file_stops_writes_but_not_power_down(serve, wired):
    client = serve(powered(FTDI_PINS), table=None)
    client.post("power-up")
    edit_the_board_file("refh", "refh refh")
    assert "board.toml" in client.post("set", 422, values={"VCOM": 6})["file_problem"]
    client.as_the_page("power-down")
    assert wired.levels["AC7"] == "low"
    edit_the_board_file("refh refh", "refh")
    assert client.post("power-up")["file_problem"] is None


def test_power_down_turns_off_the_supply_that_was_turned_on(serve, wired):
    client = serve(powered(FTDI_PINS), table=None)
    client.post("power-up")
    edit_the_board_file("AC7", "AC5")
    client.state()
    client.as_the_page("power-down")
    assert wired.levels["AC7"] == "low"


def test_it_keeps_an_adapter_that_would_drop_its_pins(serve, wired, gammactl, monkeypatch):
    monkeypatch.setattr(el_gamma.Board, "keeps_pins_after_close", property(lambda board: board.power != "up"))
    monkeypatch.setattr("el_gamma._session.lock.WAIT_S", 0.2)
    monkeypatch.setattr("gammactl._web.live.PAUSE_S", 0.01)
    client = serve(powered(FTDI_PINS), table=None)
    client.post("power-up")
    assert "in use" in gammactl.failed("set", "VCOM=6")
    edit_the_board_file("settle_ms = 2", "settle_ms = 3")
    assert "Power down" in client.post("set", 422, values={"VCOM": 6})["error"]
    client.post("power-down")
    client.post("power-up")


def test_a_killed_server_loses_only_the_last_moment_of_a_drag(command, gammactl):
    write_board(EL5625)
    gammactl("set", "VCOM=6")
    serving = command("serve", "--port", 0, "--no-open")
    client = Client(serving.link())
    for volts in (6.5, 7):
        client.post("set", values={"VCOM": volts}, drag="one")
        until(lambda: gammactl.record()["VCOM"] == (round((volts - 2) * 200), "written"))  # noqa: B023
    serving.process.kill()
    serving.status()
    gammactl("restore")
    assert gammactl.record()["VCOM"] == (1000, "written")
    gammactl("undo")
    assert gammactl.record()["VCOM"] == (800, "written")


def test_a_and_b_outlive_the_server_and_are_names_at_the_prompt(serve, bench, gammactl):
    client = serve()
    client.post("hold", slot="A")
    client.post("hold", slot="B", values={"VCOM": 7})
    client.stop()
    gammactl("restore")
    assert bench.registers()["VCOM"] == 800
    gammactl("apply", "@B")
    assert bench.registers()["VCOM"] == 1000
    serve(table=None).post("flip")
    assert bench.registers()["VCOM"] == 800


def test_after_an_undo_a_new_write_ends_the_redo(serve, bench, gammactl):
    client = serve()
    for volts in (6.1, 6.2, 6.3):
        client.post("set", values={"VCOM": volts})
    client.post("back")
    client.post("back")
    gammactl("set", "VCOM=6.9")
    assert "nothing to redo" in client.post("forward", 422)["error"]
    for code in (820, 800):
        client.post("back")
        assert bench.registers()["VCOM"] == code
    assert "nothing to undo" in client.post("back", 422)["error"]


def test_undo_passes_over_a_power_cycle(serve, wired):
    client = serve(powered(FTDI_PINS), table=None)
    client.post("power-up")
    for volts in (6.1, 6.2):
        client.post("set", values={"VCOM": volts, "aux.A": 5})
    client.post("power-down")
    client.post("power-up", restore=True)
    client.post("back")
    assert wired.registers()["VCOM"] == 820


@pytest.mark.parametrize("form", ["csv", "json", "h"])
def test_a_saved_file_is_the_command_s(serve, gammactl, form):
    client = serve(BOARD.replace("limits", "trim_mv = -24.3\nlimits"))
    reply = client.ask("GET", f"/api/table?form={form}")
    gammactl("export", f"table.{form}")

    def undated(text):
        return [line for line in text.splitlines() if "date" not in line]

    assert undated(reply.body.decode()) == undated(Path(f"table.{form}").read_text("utf-8"))
    assert any("save as JSON" in text for text in json.loads(reply.headers["Table-Warnings"])) == (form == "csv")
