import binascii
import subprocess
import sys
from pathlib import Path

import pytest

from boards import EL5625, write_board
from captures import CHANNELS, LEARN, PATTERN, addressed, crc, fresh_values, out, record, replay
from el_gamma import usb
from stand_ins.usb_board import PROFILE

# The width, polynomial, start, reflection and final XOR, and the published CRC of "123456789".
CRCS = {
    "SMBus": ((8, 0x07), 0xF4),
    "Maxim": ((8, 0x31, 0, True), 0xA1),
    "SAE J1850": ((8, 0x1D, 0xFF, False, 0xFF), 0x4B),
    "Modbus": ((16, 0x8005, 0xFFFF, True), 0x4B37),
    "USB": ((16, 0x8005, 0xFFFF, True, 0xFFFF), 0xB4C8),
    "CCITT-FALSE": ((16, 0x1021, 0xFFFF), 0x29B1),
    "Kermit": ((16, 0x1021, 0, True), 0x2189),
}


def session(write, values):
    return [out(write(address, code, n % 256)) for n, (address, code) in enumerate(addressed(values))]


def check_learnt(write, usb_bus):
    record(session(write, PATTERN), noise=0)
    lesson = usb.learn("c.pcapng", "sent.csv")
    lesson.save("p.toml")
    assert usb.read_profile("p.toml") == lesson.profile
    assert replay(usb_bus, fresh_values()) == session(write, fresh_values())
    return lesson.profile.write


def be(number):
    return (number % 65536).to_bytes(2)


@pytest.mark.parametrize("name", CRCS)
def test_a_common_crc_is_learnt_with_its_published_parameters(name, usb_bus):
    parameters, published = CRCS[name]
    assert crc(b"123456789", *parameters) == published

    def write(address, code, number):
        body = bytes([0x57, address, *be(code)])
        return body + crc(body, *parameters).to_bytes(parameters[0] // 8, "little" if name == "Modbus" else "big")

    checksum = check_learnt(write, usb_bus).checksum
    learnt = (checksum.place.width, checksum.crc.polynomial, checksum.seed, *checksum.crc[1:])
    assert learnt[: len(parameters)] == parameters and not any(learnt[len(parameters) :])


def crc_last_over_padding(address, code, number):
    body = bytes([number, address, *be(code)]).ljust(62, b"\0")
    return b"\x3f" + body + bytes([crc(body, 8, 0x07)])


def crc_first(address, code, number):
    body = be(address << 11 | code) + b"\x01\x02\x03"
    return bytes([0x57, number]) + be(binascii.crc_hqx(body, 0)) + body


def crc_over_itself_as_zero(address, code, number):
    body = bytes([0x57, 0, address, *be(code), 0, 0, 9])
    return bytes([0x57, crc(body, 8, 0x31, 0, True)]) + body[2:]


def crc_with_an_odd_start(address, code, number):
    body = bytes([0x57, address, *be(code), *be(code)])
    return body + be(binascii.crc_hqx(body, 0x1234))


@pytest.mark.parametrize("write", [crc_last_over_padding, crc_first, crc_over_itself_as_zero, crc_with_an_odd_start])
def test_a_crc_is_found_wherever_it_stands(write, usb_bus):
    assert check_learnt(write, usb_bus).checksum.kind == "crc"


REPEATS = {
    "the code": lambda a, c, n: [0x57, a, *be(c), *be(c)],
    "the other way round": lambda a, c, n: [0x57, *be(c), a + 1, *be(c)[::-1]],
    "inverted": lambda a, c, n: [0x57, a, 255 - a, *be(c), *be(~c)],
    "the word": lambda a, c, n: [0x57, *be(a << 11 | c), n, *be(a << 11 | c)],
    "shifted": lambda a, c, n: [0x57, a, *be(c), *be(c << 5)],
    "the address": lambda a, c, n: [0x57, a, *be(c), a + 1],
    "the low byte": lambda a, c, n: [0x57, a, *be(c), 0, c % 256],
    "many times": lambda a, c, n: [0x57, a, *be(c) * 15],
    "with a sum": lambda a, c, n: [0x57, a, *be(c), *be(c), (0x57 + a + 2 * sum(be(c))) % 256],
    "with an XOR that it cancels": lambda a, c, n: [0x57, a, *be(c), *be(c), 0x57 ^ a],
}


@pytest.mark.parametrize("name", REPEATS)
def test_a_repeated_value(name, usb_bus):
    assert check_learnt(REPEATS[name], usb_bus).copies


def test_a_counter_is_not_taken_for_a_copy_of_channels_in_order(gammactl):
    in_order = [(name, code) for name, (_, code) in zip(CHANNELS, PATTERN, strict=True)]
    record(session(REPEATS["the word"], in_order), in_order)
    assert "cannot be told from the counter" in gammactl.refused(*LEARN)


@pytest.mark.parametrize("write", [crc_last_over_padding, REPEATS["the code"]])
def test_a_few_values_prove_no_crc_and_no_copy(gammactl, write):
    record(session(write, PATTERN[:4]), PATTERN[:4])
    assert "usb pattern" in gammactl.refused(*LEARN)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("copies = [{ bits = [7, 0], bytes = [2] }]", "used twice"),
        ('copies = [{ bits = [7, 0], bytes = [3], invert = "yes" }]', "true or false"),
        ('checksum = { bytes = [3], over = [0, 2], kind = "crc" }', "polynomial: is missing"),
        ('checksum = { bytes = [3], over = [0, 2], kind = "crc", polynomial = 0x107 }', "from 1 to 255"),
        ('checksum = { bytes = [3], over = [0, 2], kind = "sum", polynomial = 7 }', "has no part"),
    ],
)
def test_a_bad_copy_or_crc_in_a_profile(gammactl, usb_board, line, cause):
    Path("profile.toml").write_text(PROFILE.replace("reply =", line + "\nreply ="))
    write_board('url = "usb://profile.toml"\n' + EL5625)
    assert cause in gammactl.refused("set", "A=5")
    assert usb_board.log == []


def test_a_profile_without_a_crc_does_not_load_the_library(usb_board):
    script = "import sys; from el_gamma import usb; usb.read_profile('profile.toml').packets(0, 0); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout.split()
    assert "el_gamma.usb" in loaded and "crccheck" not in loaded
