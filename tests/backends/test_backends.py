"""The transport contract on every backend, through the real libraries; then what is particular to each."""

import sys

import pytest

import el_gamma
from boards import AD8385, CURVE, CURVE_CODES, EL5625, chain, write_board, write_csv
from el_gamma import BusyError, CheckError, HardwareError
from el_gamma._boardfile.board_file import description_of
from stand_ins.ftdi_chip import FtdiChip
from stand_ins.linux_host import LinuxHost

FTDI = "ftdi://ftdi:232h/1"
every_backend = pytest.mark.parametrize("url", ["sim", "spidev", "ftdi", "d2xx", "gpio", "usb"], indirect=True)
every_bus = pytest.mark.parametrize("url", ["sim", "spidev", "ftdi", "d2xx", "gpio"], indirect=True)


def held(board, bench):
    """What the chips hold, by full name."""
    if board.transport.simulated:
        assert board.transport.violations() == []
        return board.transport.registers()
    assert bench.faults() == []
    return {
        f"{chip.name}.{name}": value
        for select, chips in description_of(board.file).chains.items()
        for place, chip in enumerate(chips)
        for name, value in bench.registers(select, place).items()
    }


@every_backend
def test_a_table_arrives(url, bench):
    bench.wire(0, "EL5625")
    with el_gamma.open_board(write_board(EL5625), url=url) as board:
        board.apply(CURVE)
        settings = {"oscillator": "internal", "trim_mv": 0}
        assert held(board, bench) == {f"gamma.{name}": value for name, value in (CURVE_CODES | settings).items()}


@every_backend
def test_opening_and_closing_change_nothing(url, bench):
    bench.wire(0, "EL5625")
    write_board(EL5625)
    el_gamma.open_board("board.toml", url=url).close()
    assert bench.events == []
    with el_gamma.open_board("board.toml", url=url) as board:
        board.set({"A": 7.12})
        bench.events.clear()
    with el_gamma.open_board("board.toml", url=url) as board:
        assert (board["A"].status, held(board, bench)) == ("written", {"gamma.A": 1024})
    assert bench.events == []


@every_backend
def test_a_failure_half_way_claims_nothing(url, bench):
    bench.wire(0, "EL5625")
    with el_gamma.open_board(write_board(EL5625), url=url) as board:
        board.set({"VCOM": 6.0})
        bench.frames_left = 7
        if board.transport.simulated:
            board.transport.fail_after(7)
        with pytest.raises(HardwareError):
            board.set({name: volts for name, volts in CURVE.items() if name != "VCOM"})
        assert len(held(board, bench)) == 8
    with el_gamma.open_board("board.toml", url=url, dry_run=True) as board:
        assert {channel.status for channel in board.channels} == {"unconfirmed"}


@every_backend
def test_one_writer_at_a_time(url, monkeypatch):
    monkeypatch.setattr("el_gamma._session.lock.WAIT_S", 0.05)
    with el_gamma.open_board(write_board(EL5625), url=url), pytest.raises(BusyError, match=r"in use by process \d+"):
        el_gamma.open_board("board.toml", url=url)


@every_bus
def test_several_selects_and_a_long_table(url, bench):
    bench.wire(0, "EL5325A", "EL5325A", "EL5325A")
    bench.wire(1, "AD8385")
    bench.wire(2, "EL5625")
    with el_gamma.open_board(write_board(chain(3) + AD8385 + "cs = 1\n" + EL5625 + "cs = 2\n"), url=url) as board:
        table = {name: 5 + 3 * n for n, name in enumerate(board.file.outputs)}
        board.apply(table, codes=True)
        assert table.items() <= held(board, bench).items()


@every_bus
def test_sdo_checks_writes_and_measures_the_chain(url, bench):
    bench.wire(0, *["EL5325A"] * 3)
    with el_gamma.open_board(write_board("sdo_wired = [0]\n" + chain(3)), url=url) as board:
        board.set({"u0.A": 1, "u1.B": 2, "u2.C": 3, "u2.D": 4}, codes=True)
        before = held(board, bench)
        assert board.probe() == [(0, 3, 3)]
        assert held(board, bench) == before


@pytest.mark.parametrize("url", ["spidev", "ftdi", "gpio"], indirect=True)
@pytest.mark.parametrize("real_length", [1, 3])
def test_a_chain_of_another_length_is_noticed(url, bench, gammactl, real_length):
    bench.wire(0, *["EL5325A"] * real_length)
    write_board(f'url = "{url}"\nsdo_wired = [0]\n' + chain(2))
    table = write_csv({"u0.A": 5.0, "u1.A": 6.0})
    assert f"expected a chain of 2 by the board file, found {real_length}" in gammactl.failed("probe", table)
    assert "expected 0x0190012C, found" in gammactl.failed("apply", table)
    assert {status for _, status in gammactl.record().values()} == {"unconfirmed"}
    assert bench.faults() == []


@pytest.mark.parametrize(("url", "clocks"), [("spidev", 24), ("ftdi", 12), ("gpio", 12)], indirect=["url"])
def test_the_ad8385s_clocks(url, clocks, bench):
    bench.wire(0, "AD8385")
    with el_gamma.open_board(write_board(AD8385), url=url) as board:
        board.set({"VAO1": 0xA5}, codes=True)
    assert bench.frames == [(0, "011000000000" * (clocks // 12)), (0, "100010100101" * (clocks // 12))]


def test_spidev_uses_twelve_bit_words_where_it_can(spi, bench):
    spi.widths.add(12)
    with el_gamma.open_board(write_board(AD8385), url="spidev://0") as board:
        board.set({"VAO2": 0xA5}, codes=True)
    assert bench.frames == [(0, "011000000000"), (0, "000010100101")]


def test_spidev_sends_a_table_in_one_ioctl(spi, bench):
    with el_gamma.open_board(write_board(EL5625), url="spidev://0") as board:
        board.apply(CURVE)
        assert (spi.messages, len(bench.frames), spi.fastest_hz) == (1, 20, 5_000_000)
        board.transport.send([el_gamma.Frame(0, word, 16) for word in range(70)])
    assert (spi.messages, bench.words()[20:]) == (4, list(range(70)))


def test_spidevs_faults_name_the_fix(spi, gammactl, monkeypatch):
    LinuxHost(monkeypatch)
    write_board('url = "spidev://0"\n' + EL5625)
    spi.denied = True
    assert "udev rule" in gammactl.failed("set", "A=5")
    monkeypatch.setitem(sys.modules, "spidev", None)
    assert "el-gamma[pi]" in gammactl.failed("set", "A=5")
    spi.present = False
    assert "raspi-config" in gammactl.failed("set", "A=5")
    assert gammactl.record() == {}


@pytest.mark.parametrize("part", ["232h", "2232h", "4232h"])
@pytest.mark.parametrize(("asked_hz", "real_hz"), [(5_000_000, 5_000_000), (4_900_000, 30e6 / 7)])
def test_ftdi_sends_a_table_in_one_write_within_the_clock(usb_bus, bench, part, asked_hz, real_hz):
    bench.wire(0, "EL5625")
    chip = usb_bus.plug(FtdiChip(bench, part))
    with el_gamma.open_board(write_board(f"clock_hz = {asked_hz}\n" + EL5625), url=f"ftdi://ftdi:{part}/1") as board:
        chip.writes = 0
        board.apply(CURVE)
        assert (chip.writes, len(bench.frames), chip.fastest_hz) == (1, 20, real_hz)


def test_ftdi_checks_a_long_chain_without_filling_its_buffer(ftdi, bench):
    bench.wire(0, *["EL5325A"] * 30)
    with el_gamma.open_board(write_board("sdo_wired = [0]\n" + chain(30)), url=FTDI) as board:
        board.set({name: n for n, name in enumerate(board.file.outputs)}, codes=True)
        assert bench.registers(0, 29)["L"] == 359
        ftdi.stuck_sdo = "1"
        with pytest.raises(CheckError):
            board.set({"u0.A": 5.0})


def test_ftdis_faults_name_the_fix(usb_bus, bench, gammactl, monkeypatch):
    LinuxHost(monkeypatch)
    write_board(f'url = "{FTDI}"\n' + EL5625)
    assert "gammactl list" in gammactl.failed("set", "A=5")
    usb_bus.plug(FtdiChip(bench)).denied = True
    assert "udev rule" in gammactl.failed("set", "A=5")
    monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda **_: None)
    monkeypatch.setitem(sys.modules, "libusb_package", None)
    assert "libusb-1.0-0" in gammactl.failed("set", "A=5")


def test_one_adapter_has_one_record_however_it_is_spelt(ftdi, usb_bus, bench, gammactl):
    bench.wire(0, "EL5625")
    write_board(EL5625)
    gammactl("-u", FTDI, "set", "A=7.12")
    assert gammactl.record("-u", "ftdi://::FT1/1") == {"A": (1024, "written")}
    assert gammactl.record("-u", "sim://") == {}
    usb_bus.plug(FtdiChip(bench, serial="FT2"))
    assert gammactl.record("-u", "ftdi://::FT2/1") == {}
    assert {"ftdi://ftdi:232h:FT1/1", "ftdi://ftdi:232h:FT2/1"} <= {found["url"] for found in gammactl.json("list")}
    assert "gammactl list" in gammactl.failed("-u", FTDI, "set", "A=5")


def test_a_header_pin_that_another_program_holds_is_left_alone(header, bench, gammactl):
    header.held_by_others.add(20)
    write_board('url = "gpio://?sclk=GPIO21&sdi=GPIO20&cs0=GPIO16"\n' + EL5625)
    assert "GPIO20 is held" in gammactl.failed("set", "A=5")
    assert bench.events == []
