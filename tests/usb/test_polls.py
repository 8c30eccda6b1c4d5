import functools
import operator
import random
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, write_board
from captures import LEARN, PATTERN, addressed, crc, fresh_values, out, record, replay
from el_gamma import usb
from stand_ins.usb_board import PROFILE

LATCH = b"\x70\x01"


def write_of(address, code):
    return bytes([0x57, address, *code.to_bytes(2)])


def with_polls(polls_before, values=PATTERN, after=()):
    """The writes, with `polls_before(n)` ahead of value n, and once more at the end."""
    messages = []
    for n, (address, code) in enumerate(addressed(values)):
        messages += [*polls_before(n), write_of(address, code), *after]
    return messages + polls_before(len(values))


def learn(transfers):
    record(transfers, noise=0)
    lesson = usb.learn("c.pcapng", "sent.csv")
    lesson.save("p.toml")
    assert usb.read_profile("p.toml") == lesson.profile
    return lesson


@pytest.mark.parametrize("kinds", [2, 3, 7, 25, 100])
@pytest.mark.parametrize("manner", ["in rounds", "in turn", "at random"])
def test_any_number_of_kinds_of_poll_are_listed_and_left_out(usb_bus, kinds, manner):
    rng = random.Random(kinds)
    polls = [bytes([0x31, n, 0, 0, 0x99]) for n in range(kinds)]
    turns = iter(polls * 100)

    def polls_before(n):
        if manner == "in rounds":
            return polls * rng.randint(1, 3)
        how_many = rng.randint(0, max(3, kinds // 3))
        return [next(turns) if manner == "in turn" else rng.choice(polls) for _ in range(how_many)]

    messages = with_polls(polls_before, after=[LATCH])
    lesson = learn(list(map(out, messages)))
    between = messages[messages.index(LATCH) : messages.index(write_of(*addressed(PATTERN)[-1]))]
    listed = [note.split(": ")[2][:14] for note in lesson.notes if note.startswith("taken for polling")]
    assert sorted(listed) == sorted(poll.hex(" ") for poll in set(between) & set(polls))
    sent = replay(usb_bus, [("B", 5), ("C", 6)])
    assert sent[-4:] == [out(message) for message in (write_of(1, 5), LATCH, write_of(2, 6), LATCH)]
    assert set(sent[:-4]) <= set(map(out, polls)) and len(set(sent[:-4])) == len(sent[:-4])


def test_the_command_lists_the_polls_and_warns_that_one_may_be_a_latch(gammactl):
    record(list(map(out, with_polls(lambda n: [b"\x31\x01", b"\x31\x02", b"\x31\x03"] * (1 + n % 2)))))
    said = gammactl(*LEARN).stdout
    assert all(f"not replayed: interrupt endpoint 0x02: 31 0{n}" in said for n in (1, 2, 3))
    assert "one may be a latch" in said and "setup    none" in said


def test_a_packet_that_comes_only_at_the_end_is_pointed_out():
    lesson = learn([*map(out, with_polls(lambda n: [])), out(LATCH)])
    assert "only after the last value" in lesson.notes[-1] and "70 01" in lesson.notes[-1]


def test_polls_with_a_counter_of_their_own_are_left_out(usb_bus):
    numbers = iter(range(200, 400))
    lesson = learn(list(map(out, with_polls(lambda n: [bytes([0x31, next(numbers) % 256]) for _ in range(1 + n % 4)]))))
    assert len([note for note in lesson.notes if "taken for polling" in note]) == 1
    assert replay(usb_bus, [("B", 5)]) == [out(write_of(1, 5))]


class Framing:
    """A made-up way to number every message, and perhaps to end it with a checksum."""

    def __init__(self, rng):
        self.lowest, self.modulus, self.shift = rng.choice([(0, 256, 0), (0, 16, 0), (1, 32, 3), (1, 256, 0)])
        self.start = self.modulus - rng.randint(1, 12)  # so that it is seen to wrap
        self.check = rng.choice([None, "sum", "xor", "crc8", "crc16"])
        self.where = rng.choice(["after the data", "after the padding", "with no padding"])
        self.counter_at = rng.randint(0, 1)

    def frame(self, message, number):
        count = self.lowest + (self.start - self.lowest + number) % (self.modulus - self.lowest)
        body = b"\x3f"[: self.counter_at] + bytes([count << self.shift]) + message
        if self.where == "after the padding":
            body = body.ljust(14, b"\0")
        checks = {
            None: b"",
            "sum": bytes([sum(body) % 256]),
            "xor": bytes([functools.reduce(operator.xor, body)]),
            "crc8": bytes([crc(body, 8, 0x07)]),
            "crc16": crc(body, 16, 0x8005, 0xFFFF, True).to_bytes(2, "little"),
        }
        return out(body + checks[self.check], 0 if self.where == "with no padding" else 16)

    def session(self, messages):
        return [self.frame(message, number) for number, message in enumerate(messages)]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.newest_only
def test_a_counter_that_every_packet_shares(seed, usb_bus):
    rng = random.Random(seed)
    framing = Framing(rng)
    polls = [bytes([0x31 + n, 0x80, 0, 0, 0x99][: rng.choice([1, 2, 5])]) for n in range(rng.randint(1, 4))]
    setup = [b"\x01\xaa", b"\x02"][: rng.randint(0, 2)]
    after = [LATCH][: rng.randint(0, 1)]
    own = [message for address in range(rng.choice([0, 3])) for message in (write_of(address, 0), *after)]
    values = with_polls(lambda n: polls * rng.randint(1, 3) if n % 5 else [], after=after)
    learn(framing.session(own + setup + values))
    fresh = with_polls(lambda n: [], fresh_values(), after)
    assert replay(usb_bus, fresh_values()) == framing.session(setup + fresh)


def test_packets_without_the_counter_may_come_among_those_with_it(usb_bus):
    def numbered(messages):
        numbers = iter(range(250, 1000))
        return [out(m if m == b"\0\x33" else bytes([next(numbers) % 256]) + m) for m in messages]

    learn(numbered(with_polls(lambda n: [b"\0\x33", b"\x31"] * (n % 4))))
    assert replay(usb_bus, fresh_values()) == numbered(with_polls(lambda n: [], fresh_values()))


def test_a_set_up_packet_is_not_renumbered_if_its_checksum_is_unknown(gammactl):
    def frame(number, message):
        body = bytes([number, *message]).ljust(7, b"\0")
        return out(body + bytes([0x5C if message == b"\x01" else sum(body) % 256]))

    messages = [write_of(0, 0), b"\x01", *with_polls(lambda n: [b"\x31"] * (n % 3))]
    record([frame(number, message) for number, message in enumerate(messages)])
    assert "a checksum that was not found" in gammactl.refused(*LEARN)


COUNTED = PROFILE.replace("reply =", "counter = { bytes = [3], start = 254 }\nreply =").replace("01 80", "01 80 00 00")


def test_a_counted_profile_starts_its_numbers_again_after_a_failure(gammactl, usb_board):
    Path("profile.toml").write_text(COUNTED + "counted = true\n")
    with el_gamma.open_board(write_board('url = "usb://profile.toml"\n' + EL5625)) as board:
        board.set({"A": 5, "B": 5})
        usb_board.silent = True
        with pytest.raises(el_gamma.HardwareError):
            board.set({"A": 6})
        usb_board.silent = False
        board.set({"A": 7})
    assert [(data[0], data[3]) for _, data in usb_board.log if data] == [
        *((0x01, 254), (0x5A, 255), (0x5A, 0), (0x5A, 1)),
        *((0x01, 254), (0x5A, 255)),
    ]


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        (PROFILE + "counted = true", "has no `counter` to share"),
        (COUNTED.replace("01 80 00 00", "01 80") + "counted = true", "lacks the bytes"),
        (COUNTED + 'checksum = { bytes = [2], kind = "sum", over = [0, 1] }', "only a packet with `counted = true`"),
        (COUNTED + 'counted = true\nchecksum = { bytes = [3], kind = "sum", over = [0, 1] }', "used twice"),
        (COUNTED.replace("start = 254", "start = 0, lowest = 1"), "start: 0 is out of range"),
    ],
    ids=range(5),
)
def test_a_bad_counted_packet_in_a_profile(gammactl, usb_board, profile, cause):
    Path("profile.toml").write_text(profile)
    write_board('url = "usb://profile.toml"\n' + EL5625)
    assert cause in gammactl.refused("set", "A=5")
    assert usb_board.log == []
