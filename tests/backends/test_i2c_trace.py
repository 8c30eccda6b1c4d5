"""A trace of I2C transfers, read back by sigrok's decoder."""

import shutil
import subprocess

import pytest
from wirings import i2c_wiring

from el_gamma._base.plan import Expected
from el_gamma._board.trace import Trace
from el_gamma.transport import BusChange, I2CTransfer, PinChange


@pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="needs sigrok-cli")
@pytest.mark.parametrize("clock_hz", [100_000, 400_000])
def test_sigrok_reads_the_transfers_and_the_replies_that_they_expect(clock_hz):
    read_back = I2CTransfer(0x74, b"\x12", 2, expect=(Expected("VCOM", 2, 0x3FF, (0x187,)),))
    with Trace("t.vcd", i2c_wiring("sim://", clock_hz=clock_hz), {"AC1": "chip.ld"}) as trace:
        trace.draw([BusChange("high"), I2CTransfer(0x74, bytes.fromhex("12 81 87")), PinChange("AC1", "high")])
        trace.draw([read_back, I2CTransfer(0x68, b"", 1)])
    shown = "start:repeat-start:stop:ack:nack:address-read:address-write:data-read:data-write:warnings"
    command = ["sigrok-cli", "-I", "vcd", "-i", "t.vcd", "-P", "i2c:scl=SCL:sda=SDA", "-A", f"i2c={shown}"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    events = [line.removeprefix("i2c-1: ") for line in lines]
    assert ", ".join(event.removeprefix("Data ") for event in events if event not in ("Read", "Write")) == (
        "Start, Address write: 74, ACK, write: 12, ACK, write: 81, ACK, write: 87, ACK, Stop, "
        "Start, Address write: 74, ACK, write: 12, ACK, "
        "Start repeat, Address read: 74, ACK, read: 01, ACK, read: 87, NACK, Stop, "
        "Start, Address read: 68, ACK, read: 00, NACK, Stop"
    )
