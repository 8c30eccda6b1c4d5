"""The parts on I2C, against the simulator's models. Expected bytes and volts are worked out from the datasheets."""

import re
from pathlib import Path

import pytest

import el_gamma
from boards import BUF20800, EL5625, MAX9674, ROOT, TPS65185, i2c_writes, write_board
from el_gamma import Code, RefusedError, chips

MAXIM = ["MAX9669", "MAX9672", "MAX9673", "MAX9674"]
TI = ["BUF16821", "BUF08821", "BUF08832", "BUF20800", "BUF20820", "BUF16820"]
I2C_PARTS = [*MAXIM, *TI, "TPS65185", "TPS65186"]


@pytest.mark.parametrize("part", I2C_PARTS)
def test_each_template_gives_a_board_whose_outputs_have_the_volts_asked_for(part, gammactl, sim_board):
    gammactl("init", part)
    bench = sim_board("board.toml")
    outputs = bench.board.file.outputs
    table = {name: output.volts(300 + 11 * n) for n, (name, output) in enumerate(outputs.items())}
    bench.board.apply(table)
    assert bench.sim.volts() == pytest.approx(table)
    assert {channel.status for channel in bench.board.channels} == {"written"}


@pytest.mark.parametrize("name", ["max9674", "buf16821", "tps65185"])
def test_the_example_boards_pass_check(name, gammactl):
    assert gammactl("-b", ROOT / f"examples/{name}.toml", "check").stderr == ""


@pytest.mark.parametrize(
    ("board", "codes", "sent"),
    [
        (MAX9674, {"GMA1": 512}, ["00 82 00"]),
        (MAX9674, {"VCOM": 391}, ["12 81 87"]),
        (MAX9674, {"GMA2": 512, "GMA1": 1023}, ["00 03 FF 02 00", "01 82 00"]),
        (BUF20800, {"OUT18": 300, "VCOM1": 1, "VCOM2": 2}, ["11 01 2C", "12 00 01", "13 00 02", "13 80 02"]),
        (TPS65185, {"VCOM": 160}, ["04 08", "03 A0"]),  # the averaging bit stays as it was
        (TPS65185, {"VCOM": 270}, ["03 0E", "04 09"]),
    ],
)
def test_the_bytes_of_a_write(board, codes, sent, sim_board):
    assert i2c_writes(sim_board(write_board(board)).board.set(codes, codes=True)) == sent


def test_an_e_paper_vcom_is_negative(sim_board):
    bench = sim_board(write_board(TPS65185))
    bench.board["VCOM"] = -2.7
    assert bench.sim.registers() == {"epd.VCOM": 270}
    with pytest.raises(RefusedError, match="outside"):
        bench.board["VCOM"] = 1.6


def test_a_buf20800_output_is_kept_from_where_it_jumps_to_the_rail():
    file = el_gamma.read_board(write_board(BUF20800))
    assert file.resolve({"OUT9": 0.61, "OUT10": 0.21, "OUT1": 14.7, "OUT18": 14.19})
    for name, volts in {"OUT9": 0.59, "OUT10": 0.19, "OUT1": 14.82, "OUT18": 14.22}.items():
        with pytest.raises(RefusedError, match="what this output of the BUF20800 can give"):
            file.resolve({name: volts})


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (MAX9674 + EL5625.replace("gamma", "other"), "line 7: .* a board file has one bus"),
        (MAX9674 + MAX9674.replace("gamma", "other"), "gamma is at 0x74 already"),
        (MAX9674 + "address = 0xE8", "without the read/write bit: 0x74"),
        (MAX9674 + "address = 0x50", "use 0x74 or 0x75"),
        (MAX9674 + "cs = 1", "unknown key"),
        (MAX9674.replace("10.24", "17"), "ref: 17 is out of range"),
        ("clock_hz = 1000000\n" + MAX9674, "above the MAX9674's 400000 Hz"),
        ("logic_volts = 1.8\n" + MAX9674, "1.8 V does not suit gamma"),
        ("sdo_wired = [0x74]\n" + MAX9674, "no chip on select"),
        ('url = "spidev://0"\n' + MAX9674, "chips are on I2C, which spidev://0 does not have"),
    ],
)
def test_a_bad_board_file(text, complaint, gammactl):
    write_board(text)
    assert re.search(complaint, gammactl.refused("check"))


def test_init_gives_each_chip_an_address_and_refuses_two_buses(gammactl):
    gammactl("init", "MAX9674ETI+", "BUF16821AIPWP", "TPS65185RGZR")
    addresses = {name: chip.address for name, chip in el_gamma.read_board("board.toml").chips.items()}
    assert addresses == {"gamma1": 0x74, "gamma2": 0x75, "epd": 0x68}
    assert "one bus" in gammactl.refused("init", "MAX9674", "EL5625", "-o", "two.toml")
    assert not Path("two.toml").exists()


def test_a_chip_can_be_declared_in_code():
    with el_gamma.connect() as bus:
        chip = chips.MAX9669(bus, avdd=16.0, address=0x75)
        chip["GMA16"].volts = 4.0
        assert bus.board.transport.registers()["max9669.GMA16"] == chip["GMA16"].code == Code(256)


@pytest.mark.parametrize(
    ("part", "write", "meanings"),
    [
        ("MAX9674", "00 03 FF 82 00", ["GMA1, code 1023, action preload", "GMA2, code 512, action latch"]),
        ("MAX9674", "0x124187", ["VCOM, code 391, action store"]),
        ("MAX9672", "0C 80 00", ["undefined pointer 0x0C is no output's, action latch"]),
        ("BUF16821", "80", ["recall all channels"]),
        ("TPS65185", "03 0E 41", ["VCOM, bits_7_to_0 14", "VCOM, bit_8 1, action store"]),
    ],
)
def test_decode(part, write, meanings, gammactl):
    lines = gammactl("decode", part, *write.split()).stdout.splitlines()
    assert [line.split("  ")[-1].removeprefix("channel ") for line in lines] == meanings


@pytest.mark.parametrize(
    ("write", "complaint"),
    [("12 81", "16 bits for each"), ("E8 12 81 87", "address"), ("74 12 81 87", "address"), ("1G", "hexadecimal")],
)
def test_decode_refuses_what_is_no_write(write, complaint, gammactl):
    assert complaint in gammactl.refused("decode", "MAX9674", *write.split())
