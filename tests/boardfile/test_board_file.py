from pathlib import Path

import pytest

import el_gamma
from boards import AD8385, EL5625, chain, el5325a, panel, write_board

SUPPLY = '[[supplies]]\nname = "a"\npin = "{}"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (EL5625 + "refhh = 3\n", "line 7: chips.gamma.refhh: unknown key; did you mean refh?"),
        ("clock = 1\n" + EL5625, "did you mean clock_hz?"),
        (EL5625 + 'url = "sim://"\n', "belongs above the first [table]"),
        (EL5625.replace("EL5625", "EL5626"), "did you mean EL5625?"),
        (EL5625.replace("refl = 2.0\n", ""), "refl: is missing"),
        (EL5625.replace("12.24", "15.5"), "must be from 0 to 15"),
        (EL5625.replace("12.24", "1.0"), "must be below refh"),
        (EL5625.replace("12.24", "nan"), "expected a number"),
        (EL5625.replace("12.24", '"12 V"'), "without quotes"),
        (EL5625.replace("vs = 15.0", "vs = 17"), "from 4.5 to 16.5"),
        (EL5625 + "= 3", "not valid TOML"),
        (EL5625 + "limits = { VCOM = [8, 5] }", "expected [low, high]"),
        (EL5625 + 'labels = { B = "A" }', "taken already"),
        ("clock_hz = 6000000\n" + EL5625, "above the EL5625's 5000000 Hz"),
        (el5325a("u", "vsd = 5.0"), "takes 4 to 5.5 V"),
        ("logic_volts = 5.0\n" + AD8385, "takes 2 to 3.8 V"),
        (AD8385.replace("svrl = 4.0", "svrl = 1.0"), "from 1.5"),
        (AD8385.replace("9.12", "12.5"), "from 5 to 12"),
        (AD8385.replace("9.12", "4.5"), "from 5 to 12"),
        (EL5625 + AD8385, "on select 0 already"),
        (EL5625 + AD8385 + 'after = "gamma"', "can be chained"),
        (el5325a("a", 'after = "b"') + el5325a("b", 'after = "a"'), "loop"),
        (chain(2) + el5325a("x", 'after = "u0"'), "already feeds u1"),
        ("sdo_wired = [0]\n" + AD8385, "has no SDO"),
        ("sdo_wired = [0]\n" + EL5625 + "vsd = 5.0", "would harm an input"),
        ("max_step_volts = 0.001\n" + EL5625, "less than one code"),
        ('descending = ["A", "Z"]\n' + EL5625, "line 2: descending: there is no channel"),
        (SUPPLY.format("GPIO5") + EL5625 + 'pins = { reset = "gpio5" }', "GPIO5 is used twice"),
        (EL5625 + 'pins = { reset = "PA3" }', "not a pin"),
        ('url = "spidev://0"\n' + SUPPLY.format("GPIO10") + EL5625, "needs it for the bus"),
        ('url = "ftdi:///1"\n' + SUPPLY.format("AD3") + EL5625, "needs it for the bus"),
        ('url = "ftdi://ftdi:4232h/1"\n' + SUPPLY.format("AC0") + EL5625, "no AC pins"),
        ('url = "ftdi:///?"\n' + EL5625, "gammactl list"),
        ('url = "spidev://10"\n' + EL5625, "boot EEPROM"),
        ('url = "spidv://0"\n' + EL5625, "did you mean spidev?"),
        ('url = "gpio://?sclk=GPIO21"\n' + EL5625, "lacks sdi, cs0"),
        ('startup = "gone.csv"\n' + EL5625, "gone.csv"),
        ('[chips.l]\npart = "EL4543"\nvs = 5\nvs_minus = -5\npins = { en = "GPIO4" }', "refer to VS-"),
        (panel().replace("254, 255]", "255]"), "there are 8 taps"),
        (panel(extra="ladder = [1, 2]"), "needs 255 weights"),
        ("", "no [chips.NAME]"),
    ],
)
def test_a_broken_board_file_gives_the_cause(gammactl, text, cause):
    write_board(text)
    assert cause in gammactl.refused("check")


def test_the_format_is_demanded(gammactl):
    Path("board.toml").write_text(EL5625)
    assert "format = 1" in gammactl.refused("check")
    Path("board.toml").write_text("format = 2\nnew_key = 1\n")
    assert "upgrade" in gammactl.refused("check")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_notepads_files_load(encoding):
    Path("board.toml").write_bytes(f"# 25 °C\nformat = 1\n{EL5625}".replace("\n", "\r\n").encode(encoding))
    assert el_gamma.read_board("board.toml").output("A").volts(1024) == pytest.approx(7.12)


def test_a_japanese_label_and_pasted_spaces_load():
    Path("board.toml").write_bytes(f'format = 1\n{EL5625}labels = {{ "電源表" = "A" }}'.encode("cp932"))
    assert el_gamma.read_board("board.toml").output("電源表").pin == "A"
    assert el_gamma.read_board(write_board(EL5625.replace(" = ", "\xa0=\xa0"))).output("A").zero_volts == 2


def test_init_writes_a_file_that_works_with_its_comments_enabled(gammactl):
    gammactl("init", "EL5625", "EL5325A", "el5325a", "AD8385", "EL4543")
    assert list(gammactl.json("check")["chips"].values()) == ["EL5625", "EL5325A", "EL5325A", "AD8385", "EL4543"]
    assert "--force" in gammactl.refused("init", "EL5625")
    gammactl("init", "EL5625", "AD8385", "EL4543", "--force")
    lines = Path("board.toml").read_text().splitlines()
    Path("board.toml").write_text("\n".join(lines[:1] + [line.removeprefix("# ") for line in lines[1:]]))
    Path("gamma.csv").write_text("A,12\n")
    gammactl("power", "up")


@pytest.mark.parametrize("text", ["format = {}\n", "format = 1\nclock_hz = {}\n", "format = 1\nsdo_wired = [{}]\n"])
def test_a_number_too_long_to_print_is_refused(gammactl, text):
    Path("board.toml").write_text(text.format("0x" + "f" * 5000) + EL5625)
    assert len(gammactl.refused("check")) < 300
