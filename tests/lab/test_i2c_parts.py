"""The measuring commands on the I2C parts, whose VCOM may be negative."""

import shutil

import pytest

import el_gamma
from boards import ROOT
from el_gamma.instruments import open_meter
from el_gamma_backends.sim._i2c_models import I2C_MODELS

SIM = ("--meter", "sim://")


@pytest.mark.parametrize("part", I2C_MODELS)
def test_a_sweep_reads_each_point_and_a_calibration_lands_within_a_code(gammactl, no_waits, part):
    gammactl("init", part)
    with el_gamma.open_board("board.toml") as board, open_meter("sim://", board=board) as meter:
        board.power_up()
        output = board.channels[-1].output
        low, high = output.volts_range()
        wanted = low + 0.45 * (high - low)
        board.set({output.name: wanted}, jump=True)
        with el_gamma.sweep(board, output.name, wanted - 0.5, wanted + 0.5, steps=3, meter=meter) as points:
            assert [point.volts[output.name] for point in points] == pytest.approx(points.readings, rel=0.02)
        found = el_gamma.calibrate(board, meter, output.name)
        assert board.transport.violations() == []
    with el_gamma.open_board(el_gamma.write_scale(found, board.file)) as board:
        with open_meter("sim://", board=board) as meter:
            (result,) = el_gamma.verify(board, meter, output.name, tolerance="1mV")
        assert result.within_tolerance and result.measured == pytest.approx(wanted, abs=abs(output.step_volts))


def test_a_negative_vcom_at_the_prompt(gammactl):
    shutil.copy(ROOT / "examples/tps65185.toml", "board.toml")
    gammactl("power", "up")
    gammactl("set", "VCOM=-1.5")
    points = gammactl.json("sweep", "VCOM", "-1V", "-2000mV", "--step", 0.25, *SIM, "--quantity", "flicker")["points"]
    assert [point["codes"]["epd.VCOM"] for point in points] == [100, 125, 150, 175, 200]
    assert min(points, key=lambda point: point["reading"])["volts"]["epd.VCOM"] == pytest.approx(-1.75)
    assert gammactl.json("vcom", "--between", -3, -1, *SIM)["volts"] == pytest.approx(-1.82, abs=0.02)
    for between, end in {(-1.5, -1): "low", (-2.2, -3): "high"}.items():
        assert gammactl.json("vcom", "--between", *between, *SIM, "--readings", 6)["at_end"] == end
    (found,) = gammactl.json("calibrate", *SIM, "--write")["channels"]
    assert -3 <= found["low"] < found["high"] <= -0.5
    gammactl("verify", *SIM, "--tolerance", "1mV")
