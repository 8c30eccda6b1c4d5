"""How to test lab scripts with the `sim_board` fixture, which comes with the package."""

from pathlib import Path

import linearity
import power_cycles
import pytest
import pyvisa

import el_gamma

HERE = Path(__file__).parent


def test_linearity_finds_an_amplifiers_errors(sim_board):
    bench = sim_board(HERE / "el5625.toml")
    gain, offset, worst = linearity.measure(bench.board, "VCOM", lambda: 1.01 * bench.volts("VCOM") - 0.02)
    assert (gain, offset, worst) == pytest.approx((1.01, -0.02, 0), abs=1e-6)


def test_linearity_reads_a_visa_multimeter(sim_board, monkeypatch, capsys):
    bench = sim_board(HERE / "el5625.toml")
    library = f"{HERE / 'multimeter.yaml'}@sim"
    probe = pyvisa.ResourceManager(library).open_resource("ASRL1::INSTR", write_termination="\n")
    monkeypatch.setattr(bench.board, "settle", lambda: probe.write(f"INPUT {bench.volts('A') + 0.003:f}"))
    monkeypatch.setattr(el_gamma, "open_board", lambda path: bench.board)
    linearity.main("board.toml", "A", "ASRL1::INSTR", library)
    assert capsys.readouterr().out == "A: gain 1.0000, offset +3.0 mV, 0.00 codes from straight\n"


def test_a_life_test_ends_with_the_panel_off(sim_board):
    bench = sim_board(HERE / "pi-panel.toml")
    power_cycles.cycle(bench.board, 2, 0)
    assert bench.traffic.count(el_gamma.PinChange("GPIO24", "high")) == 2
    assert bench.volts("VCOM") is None


def test_an_unplugged_adapter_stops_the_life_test(sim_board):
    bench = sim_board(HERE / "pi-panel.toml")
    bench.sim.fail_after(5)
    with pytest.raises(el_gamma.HardwareError):
        power_cycles.cycle(bench.board, 2, 0)
    assert bench.board.power == "unknown"
