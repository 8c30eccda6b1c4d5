"""The simulator's I2C parts against their datasheets, byte by byte."""

import json
import shutil
from importlib.metadata import EntryPoint

import pytest
from wirings import VOLTS, backend_for, i2c_wiring, opened

import el_gamma
from boards import EL5625, ROOT, write_board
from el_gamma import HardwareError
from el_gamma.transport import I2CNotAcknowledgedError, I2CTransfer, PinChange, Wait
from el_gamma_backends.sim import I2CModel


def sim(part="MAX9674", **wiring):
    return opened(i2c_wiring("sim://", part, **wiring))


def send(backend, text, read=0):
    replies = backend.send([I2CTransfer(0x74, bytes.fromhex(text), read)])
    return replies[0] if read else None


def code(backend, pointer):
    return send(backend, pointer, 2) & 0x3FF


@pytest.mark.parametrize(
    ("part", "outputs", "last", "pointer", "volts", "identity"),
    [
        ("MAX9669", 17, "GMA16", "0F", 4.0, 0xFFFF),
        ("MAX9672", 13, "GMA12", "0B", 2.56, 0xFFFF),
        ("MAX9673", 15, "GMA14", "0D", 2.56, 0xFFFF),
        ("MAX9674", 17, "GMA16", "0F", 2.56, 0xFFFF),
        ("BUF16821", 18, "VCOM2", "13", 3.84, 0x5927),
        ("BUF08821", 9, "OUT8", "07", 3.84, 0x1234),
        ("BUF08832", 9, "VCOM", "12", 3.84, 0x2280),
        ("BUF20800", 20, "OUT18", "11", 4.5, None),
        ("BUF20820", 20, "VCOM1", "12", 4.5, None),
        ("BUF16820", 16, "OUT14", "0D", 4.5, None),
    ],
)
def test_each_gamma_part(part, outputs, last, pointer, volts, identity):
    with sim(part, volts=VOLTS | {"refl": 2.0, "refh": 12.0}) as chip:
        send(chip, f"{pointer} 81 00")
        assert (len(chip.volts()), chip.volts()[f"chip.{last}"]) == (outputs, pytest.approx(volts))
        assert (code(chip, pointer), chip.violations()) == (256, [])
        assert send(chip, pointer, 2) != 256, "a driver must mask the top bits"
        if identity is None:
            with pytest.raises(I2CNotAcknowledgedError, match="0x74 on sim://"):
                send(chip, "3D", 2)
        else:
            assert send(chip, "3D", 2) == identity


@pytest.mark.parametrize(("part", "name", "reads"), [("MAX9669", "GMA", 1023), ("BUF16821", "OUT", 512)])
def test_a_preloaded_code_waits_for_any_latch(part, name, reads):
    with sim(part) as chip:
        send(chip, "00 03 FF 00 01")
        assert (chip.registers()[f"chip.{name}1"], code(chip, "00")) == (512, reads)
    with sim(part) as chip:
        send(chip, "12 81 87")
        assert [chip.registers()[f"chip.{name}{n}"] for n in (1, 2, 3)] == [1023, 1, 512]


@pytest.mark.parametrize(("word", "clamped"), [("80 00", 0x10D), ("83 FF", 0x21A), ("81 87", 391)])
def test_vcom_is_clamped_in_silence(word, clamped):
    with sim() as chip:
        assert (code(chip, "00"), code(chip, "12"), code(chip, "18"), code(chip, "19")) == (0x3C2, 0x193, 0x10D, 0x21A)
        send(chip, f"12 {word}")
        assert (chip.registers()["chip.VCOM"], chip.violations()) == (clamped, [])


def test_a_store_keeps_the_chip_busy_and_outlives_the_power(no_waits):
    with sim() as chip:
        send(chip, "00 00 07")
        send(chip, "12 41 87")
        chip.send([Wait(0.4)])
        with pytest.raises(I2CNotAcknowledgedError):
            code(chip, "12")
        chip.send([Wait(0.1)])
        send(chip, "00 00 08 80 09")
        send(chip, "41")
        assert (code(chip, "00"), code(chip, "01")) == (8, 0x386)
        send(chip, "80")
        assert chip.registers()["chip.GMA1"] == 7
        send(chip, "00 80 08")
    with sim() as chip:
        chip.power_cycle()
        assert (code(chip, "00"), code(chip, "12"), chip.models["chip"].memory["stores"]) == (7, 391, 1)


@pytest.mark.parametrize(("earlier_stores", "stored"), [(99, 391), (100, 512)])
def test_a_max9669_stores_without_the_last_ack_until_it_is_worn_out(earlier_stores, stored):
    with sim("MAX9669") as chip:
        chip.models["chip"].memory["stores"] = earlier_stores
        with pytest.raises(I2CNotAcknowledgedError):
            send(chip, "12 41 87")
        assert (chip.registers()["chip.VCOM"], chip.models["chip"].stored["VCOM"]) == (391, stored)


@pytest.mark.parametrize(
    ("part", "write", "read", "violation"),
    [
        ("MAX9674", "12 41 87", 0, "AVDD outside 15 to 20 V"),
        ("MAX9674", "00 C0 00", 0, "both bits"),
        ("MAX9674", "1D 00 00", 0, "0x1d"),
        ("BUF20820", "00 40 00", 0, "one-time memory"),
        ("BUF20820", "13 00 00 00 01", 0, "0x14"),
        ("BUF16821", "0F 00 00 00 00", 0, "0x10"),
        ("TPS65185", "04 40", 0, "store"),
        ("TPS65185", "04 80", 0, "kick-back"),
        ("TPS65186", "01 80", 0, "0x01"),
        ("TPS65186", "07", 1, "interrupts"),
    ],
)
def test_a_broken_rule_is_reported(part, write, read, violation):
    with sim(part, volts=VOLTS | {"avdd": 14.0}) as chip:
        send(chip, write, read)
        (reported,) = chip.violations()
        assert part in reported and violation in reported


def test_a_buf20800_follows_at_once_with_ld_low_and_jumps_to_the_rail():
    with sim("BUF20800", pins={"ld": "AC0"}) as chip:
        chip.send([PinChange("AC0", "low")])
        send(chip, "08 00 14 00 14")  # 0.3 V
        assert (chip.volts()["chip.OUT9"], chip.volts()["chip.OUT10"]) == (0, pytest.approx(0.3))


@pytest.mark.parametrize(("part", "revision"), [("TPS65185", 0x65), ("TPS65186", 0x66)])
def test_e_paper_vcom_moves_with_each_byte(part, revision):
    with sim(part, pins={"wakeup": "AC0"}) as chip:
        with pytest.raises(I2CNotAcknowledgedError):
            send(chip, "10", 1)
        chip.send([PinChange("AC0", "high")])
        send(chip, "03 A0")
        assert (send(chip, "10", 1), chip.volts()) == (revision, {"chip.VCOM": -1.6})
        send(chip, "04 01")
        assert chip.volts() == {"chip.VCOM": -4.16}
        send(chip, "03 0E")
        assert (send(chip, "03", 2), chip.volts()) == (0x0E01, {"chip.VCOM": -2.7})


def test_a_chip_without_power_does_not_answer():
    with sim(supplies={"AC0": "high"}) as chip:
        chip.send([PinChange("AC0", "high"), I2CTransfer(0x74, b"\x00\x80\x01"), PinChange("AC0", "low")])
        with pytest.raises(I2CNotAcknowledgedError):
            code(chip, "00")
        chip.send([PinChange("AC0", "high")])
        assert (code(chip, "00"), chip.violations()) == (0x3C2, [])


def test_stuck_sda_acknowledges_everything_and_reads_zero():
    with sim() as chip:
        chip.i2c.stick_sda()
        send(chip, "00 80 01")
        assert send(chip, "3D", 2) == 0
        chip.i2c.mend()
        assert code(chip, "00") == 0x3C2


class Echo(I2CModel):
    def write_byte(self, index, byte):
        self.registers["last"] = byte
        return True

    def read_byte(self, index):
        return self.registers["last"] + index


def test_a_part_from_another_package_brings_its_model(monkeypatch):
    targets = {"XY1": f"{__name__}:Echo", "XY2": "nowhere:Echo", "XY3": "json:loads"}
    entries = [EntryPoint(part, target, "el_gamma.sim_models") for part, target in targets.items()]
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: [e for e in entries if e.group == group])
    with sim("XY1") as chip:
        send(chip, "07")
    with sim("XY1") as chip:
        assert send(chip, "", 2) == 0x0708
    with pytest.raises(HardwareError, match="does not load"):
        backend_for(i2c_wiring("sim://", "XY2"))
    with pytest.raises(HardwareError, match="neither"):
        backend_for(i2c_wiring("sim://", "XY3"))
    with sim("XY4") as chip:
        send(chip, "07")  # as a stored power-down plan would, after the package was removed
        with pytest.raises(HardwareError, match="no model of the chip at 0x74"):
            send(chip, "07", 1)


def test_a_released_simulators_chips_are_still_there(tmp_path):
    shutil.copytree(ROOT / "tests/session/format_1/up", tmp_path / "state")
    stored = json.loads((tmp_path / "state/sim.chips").read_bytes())["selects"]["0"][0][1]["registers"]
    with el_gamma.open_board(write_board(EL5625)) as board:
        assert stored and board.transport.registers() == {f"gamma.{name}": value for name, value in stored.items()}


def test_the_chips_keep_their_values_though_the_program_never_closes_them():
    with sim() as killed:
        send(killed, "00 83 FF")
        send(killed, "00 80 07")  # a shorter file
        with sim() as next_program:
            assert code(next_program, "00") == 7
