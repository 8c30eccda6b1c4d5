import random
import struct
import zlib
from pathlib import Path

import pytest

from captures import LEARN, PATTERN, addressed, crc, out, record


def be(number):
    return number.to_bytes(2)


def each(messages):
    """The messages for each value in turn. `messages` also gets the codes of all channels so far."""
    table = [0] * 19
    for address, code in addressed(PATTERN):
        table[address] = code
        yield from messages(address, code, table)


def packed(table):
    return sum(code << 12 * n for n, code in enumerate(table)).to_bytes(29, "little")


def with_crc32(body):
    return body + zlib.crc32(body).to_bytes(4)


def with_crc8(body):
    return body + bytes([crc(body, 8, 0x07)])


def clocked(word):
    """Data on bit 1, and the clock on bit 0."""
    return bytes([4, *(int(bit) << 1 | clock for bit in f"{word:016b}" for clock in (0, 1)), 4])


def noise(seed, length):
    return random.Random(seed).randbytes(length)


HABITS = [
    ("several, in one packet", lambda a, c, t: [b"\x57" + b"".join(map(be, t))]),
    ("several, in one packet", lambda a, c, t: [with_crc8(b"\x57" + struct.pack("<19H", *t))]),
    ("several, in one packet", lambda a, c, t: [b"".join(be(n << 11 | code) for n, code in enumerate(t))]),
    ("several, in one packet", lambda a, c, t: [bytes([0x57, a // 4]) + b"".join(map(be, t[a // 4 * 4 :][:4]))]),
    ("several, in one packet", lambda a, c, t: [b"\x57" + b"".join(map(be, t))] if all(t) else []),
    ("several, in one packet", lambda a, c, t: [b"\x57" + packed(t)]),
    ("a place of its own", lambda a, c, t: [b"\x57" + bytes(2 * a) + be(c)]),
    ("bit mask", lambda a, c, t: [bytes([0x57, a]) + be(c) + (1 << a).to_bytes(3)]),
    ("bit mask", lambda a, c, t: [with_crc8(b"\x57" + (1 << a).to_bytes(4, "little") + be(c))]),
    ("bit mask", lambda a, c, t: [b"\x57" + be(c) + (0xFFFFFF ^ 1 << a).to_bytes(3)]),
    ("selects the channel in one packet first", lambda a, c, t: [bytes([0x50, a]), b"\x57" + be(c)]),
    ("selects the channel in one packet first", lambda a, c, t: [bytes([0x50, a + 1]), b"?", b"\x57" + be(c)[::-1]]),
    ("selects the channel in one packet first", lambda a, c, t: [b"\x50" + (1 << a).to_bytes(3), b"\x57" + be(c)]),
    ("names the channel in another after it", lambda a, c, t: [b"\x57" + be(c), bytes([0x70, a])]),
    ("names the channel again", lambda a, c, t: [bytes([0x57, a]) + be(c), bytes([0x70, a])]),
    ("only for some channels", lambda a, c, t: [bytes([0x50, a // 10]), bytes([0x57, a]) + be(c)]),
    ("in a way of its own", lambda a, c, t: [bytes([0x57, 0x41 + 3 * a]) + be(c)]),
    ("in a way of its own", lambda a, c, t: [bytes([0x57, 100 - a]) + be(c)]),
    ("as text", lambda a, c, t: [b"SET %d,%d\r\n" % (a, c)]),
    ("as text", lambda a, c, t: [b"W%04X\r" % (a << 11 | c)]),
    ("in pieces", lambda a, c, t: [bytes([0x57, (a << 11 | c) >> 8]), bytes([0x58, c % 256])]),
    ("in pieces", lambda a, c, t: [bytes([0xB0, a, c >> 7, c % 128])]),
    ("another number than its code", lambda a, c, t: [bytes([0x57, a]) + be(300 + c * 7)]),
    ("another number than its code", lambda a, c, t: [bytes([0x57, a]) + be(2047 - c)]),
    ("another number than its code", lambda a, c, t: [bytes([0x57, a]) + struct.pack("<f", c * 0.0071)]),
    ("bit by bit", lambda a, c, t: [clocked(a << 11 | c)]),
    ("byte(s) 4, 5, 6, 7 also vary", lambda a, c, t: [with_crc32(bytes([0x57, a]) + be(c))]),
    ("byte(s) 4 also vary", lambda a, c, t: [bytes([0x57, a]) + be(c) + bytes([c * c % 251])]),
    ("sends VCOM=672 (line 8) in another form", lambda a, c, t: [bytes([0x58 if a == 18 else 0x57, a]) + be(c)]),
    ("that change each time", lambda a, c, t: [bytes([0x57, a]) + be(c) + noise(c, 40)]),
    ("packets that change each time", lambda a, c, t: [bytes([0x57, a]) + be(c), b"\x31" + noise(c, 4)]),
    ("a counter of its own", lambda a, c, t: [bytes([0x57, a]) + be(c), bytes([0x70, 99 - t.count(0)])]),
    ("repeats each write's number", lambda a, c, t: [bytes([n := -t.count(0) % 4, a]) + be(c), bytes([0x70, 0xFF, n])]),
    ("a counter of its own", lambda a, c, t: [bytes([0x57, a]) + be(c), bytes([0x70, -t.count(0) % 16])]),
    ("2000 bytes", lambda a, c, t: [bytes(2000)] * (t.count(0) == 18) + [bytes([0x57, a]) + be(c)]),
]


@pytest.mark.parametrize(("habit", "messages"), HABITS, ids=[habit for habit, _ in HABITS])
def test_a_habit_that_cannot_be_learnt_is_named_and_no_recording_is_advised(gammactl, habit, messages):
    record([out(message, 48) for message in each(messages)], noise=2)
    said = gammactl.refused(*LEARN)
    assert habit in said and "FT232H" in said and "record" not in said.lower() and " ... " not in said
    assert not Path("p.toml").exists()


def test_noise_shows_no_habit(gammactl):
    record([(0x04, noise(seed, 512)) for seed in range(150)], noise=0)
    said = gammactl.refused(*LEARN)
    assert "none of that holds the table's codes" in said and "If the capture missed the board" in said


def test_a_short_table_is_sent_to_the_pattern_before_a_habit_is_blamed(gammactl):
    messages = [bytes([0x57, address, *be(code), code * code % 251]) for address, code in addressed(PATTERN[:5])]
    record(list(map(out, messages)), PATTERN[:5])
    said = gammactl.refused(*LEARN)
    assert "usb pattern" in said and "FT232H" not in said
