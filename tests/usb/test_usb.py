import random
from pathlib import Path

import pytest

import captures
import el_gamma
from boards import AD8385, EL5625, write_board, write_csv
from captures import CHANNELS, LEARN, PATTERN, Protocol, plain, record, replay
from el_gamma import usb
from stand_ins.usb_board import PROFILE, UsbBoard


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.newest_only
def test_a_random_protocol_is_learnt_and_spoken_byte_for_byte(seed, usb_bus):
    rng = random.Random(seed)
    protocol = Protocol(rng)
    typed = PATTERN if seed % 2 else [(rng.choice(CHANNELS), rng.randrange(2048)) for _ in range(24)]
    link, container = rng.choice([189, 220, 249]), rng.choice([captures.pcap, captures.pcapng])
    record(protocol, typed, link=link, container=container, old_usbpcap=rng.random() < 0.5)
    usb.learn("c.pcapng", "sent.csv").save("p.toml")
    fresh = [(rng.choice(CHANNELS), rng.choice([0, 2047, rng.randrange(2048)])) for _ in range(40)]
    assert replay(usb_bus, fresh) == protocol.session(fresh)


def test_the_pattern_tells_every_bit_apart(gammactl):
    rows = [line.split(",") for line in gammactl("usb", "pattern").stdout.splitlines()[1:]]
    words = [CHANNELS.index(name) << 11 | int(code) for name, code in rows]
    columns = {tuple((word ^ words[0]) >> bit & 1 for word in words) for bit in range(16)}
    assert len(columns) == 16 and all(map(any, columns)) and sorted(name for name, _ in rows) == sorted(CHANNELS)


def test_the_programs_own_writes_are_never_replayed(gammactl, usb_bus):
    protocol = plain(counter=3, checksum="xor", setup=[(0x02, b"\x01")], after=[(0x02, b"\x70")])
    transfers = protocol.session([(name, 0) for name in CHANNELS] + PATTERN)
    transfers.insert(1 + 2 * len(CHANNELS), (0x02, b"\x02"))
    record(transfers)
    said = gammactl(*LEARN).stdout
    assert "19 write(s) that are not in the table" in said and "interrupt endpoint 0x02: 02" in said
    assert replay(usb_bus, [("B", 5)]) == [(0x02, b"\x01"), (0x02, b"\x02"), *protocol.write(1, 5, 0)]


def test_polling_and_a_packet_before_each_write(usb_bus):
    poll, lead = (0x04, b"?"), (0x02, b"\x33")
    writes = [plain().write(CHANNELS.index(name), code, 0) for name, code in PATTERN]
    record([transfer for n, write in enumerate(writes) for transfer in [*[poll] * (n % 3), lead, *write]])
    usb.learn("c.pcapng", "sent.csv").save("p.toml")
    assert replay(usb_bus, [("B", 5)]) == [lead, *plain().write(1, 5, 0)]


@pytest.mark.parametrize(
    "own",
    [
        [bytes([0xA4, 0, 0, address << 3, 9, 0, 0, 0]) for address in range(19)],  # another opcode
        [b"\xa6" + b"".join((address << 11 | 999).to_bytes(2) for address in range(19))],  # all in one
        [bytes([0xA5, 0, 0, 0x93, 0xE8])],  # unpadded
        [bytes([0xA5, 0, 0, 0x93, 0xE8, 1, 2, 3])],  # stale bytes after it
    ],
)
def test_writes_in_another_form_are_not_taken_for_set_up(own):
    record([(0x02, data) for data in [b"\x01", *own]] + plain().session(PATTERN))
    assert [packet.content for packet in usb.learn("c.pcapng", "sent.csv").profile.setup] == [b"\x01"]


def test_a_set_up_packet_that_is_nearly_a_write_is_pointed_out(gammactl):
    record([(0x02, bytes([0xA6, 0, 0, 0x93, 0xE8, 0, 0, 0])), *[(0x04, b"?")] * 100, *plain().session(PATTERN)])
    assert "sets VCOM to code 1000" in gammactl(*LEARN).stdout


@pytest.mark.parametrize("between", [[(0x04, b"?")] * 2, plain().write(19, 0, 0)], ids=["polling", "another write"])
def test_a_latch_is_kept_whatever_comes_before_it(usb_bus, between):
    latch, writes = (0x02, b"\x5a\x01"), plain().session(PATTERN)
    record([transfer for n, write in enumerate(writes) for transfer in [write, *between * (n == 4), latch]])
    usb.learn("c.pcapng", "sent.csv").save("p.toml")
    assert replay(usb_bus, [("B", 5)]) == [*plain().write(1, 5, 0), latch]


def test_what_was_never_exercised_is_reported(gammactl):
    record(plain(), [("A", 1), ("B", 300), ("A", 77), ("D", 510)])
    report = gammactl.json(*LEARN)
    assert report["unexercised_addresses"] == ["C", *CHANNELS[4:], "control"]
    assert report["unexercised_bits"] == ["D9", "D10", "A2", "A3", "A4"]
    assert "inferred" in Path("p.toml").read_text()


def test_volts_need_a_board_file_but_not_its_limits(gammactl):
    record(plain())
    write_csv([(name, 2 + code / 200) for name, code in PATTERN], "sent.csv")
    assert "-b" in gammactl.refused(*LEARN)
    write_board(EL5625 + "limits = { A = [3, 4] }\n")
    assert gammactl.json(*LEARN)["writes"] == len(PATTERN)


def test_the_ids_come_from_the_descriptor_or_else_from_the_flag(gammactl):
    record(plain(), ids=None)
    assert "--device VID:PID" in gammactl.refused(*LEARN)
    assert gammactl.json(*LEARN, "--device", "09aa:beef")["device"] == "09aa:beef"
    record(plain())
    assert "disagrees" in gammactl.refused(*LEARN, "--device", "09aa:beef")


IN_ORDER = [(name, 2047 - n * n * 5) for n, name in enumerate(CHANNELS)]


@pytest.mark.parametrize(
    ("transfers", "sent", "cause"),
    [
        (plain().session(PATTERN), [*PATTERN[:3], ("L", 256), *PATTERN[4:]], "but not L=256 (line 5)"),
        (plain().session(PATTERN), PATTERN[::-1], "not in the table's order"),
        (plain().session(PATTERN), PATTERN[:1], "too short"),
        (plain(whole=False, counter=0).session(IN_ORDER), IN_ORDER, "fits several layouts"),
        (plain(whole=False, counter=16).session(IN_ORDER), IN_ORDER, "cannot be told from the counter"),
        ([*plain().session(PATTERN[:5]), (0x02, b"?!"), *plain().session(PATTERN[5:])], PATTERN, "between them"),
        ([(0x02, bytes([n] * 8)) for n in range(20)], PATTERN, "none of that holds the table's codes"),
    ],
)
def test_what_cannot_be_explained_is_refused_with_what_to_record(gammactl, transfers, sent, cause):
    record(transfers, sent=sent)
    said = gammactl.refused(*LEARN)
    assert cause in said and "usb pattern" in said
    assert not Path("p.toml").exists()


@pytest.mark.parametrize("container", [captures.pcap, captures.pcapng])
@pytest.mark.newest_only
def test_a_broken_or_foreign_capture(gammactl, container):
    record(plain(), container=container)
    whole = Path("c.pcapng").read_bytes()
    ethernet = b"".join(container(1, [bytes(60)]))
    for data, cause in (
        (whole[:-5], "truncated"),
        (whole[:9], "truncated"),
        (b"GIF89a", "not a pcap"),
        (ethernet, "no USB"),
    ):
        Path("c.pcapng").write_bytes(data)
        assert cause in gammactl.refused(*LEARN)
    rng = random.Random(0)
    for _ in range(200):
        damaged = bytearray(whole)
        for _ in range(8):
            damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        Path("c.pcapng").write_bytes(damaged)
        try:
            assert usb.learn("c.pcapng", "sent.csv").writes == len(PATTERN)
        except el_gamma.RefusedError as error:
            assert "c.pcapng" in str(error)


def test_a_busy_bus_is_read_as_a_stream_with_progress(gammactl):
    record(plain(), noise=4000)
    assert "reading the capture: 100%" in gammactl(*LEARN).stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('data = "01 80"', 'data = "5a 12 34"\nlength = 8', "line 16: setup.data: this is itself a write"),
        ("[15, 0]", "[14, 0]", "each of the word's 16 bits"),
        ("[1, 2]", "[7, 8]", "there is no byte 8"),
        ("[1, 2]", "[1, 1]", "used twice"),
        ('"5a"', '"__import__(1)"', "hexadecimal"),
        ("endpoint = 0x81", "endpoint = 0x01", "out of range"),
        ("format = 1", "format = 1\ntimeout_ms = 0", "out of range"),
        ('"01 80"', f'"{"01" * 1025}"', "setup.data: has 1025 bytes, and a packet can have at most 1024"),
        ('"01 80"', '"01 80"\nlength = 1', "1 is less than the 2 bytes of `data`"),
        ("[1, 2]", f"[0x{'f' * 5000}]", "expected a list of 1 to 3 bytes' positions"),
        ("[15, 0], bytes = [1, 2]", "[15, 8], bytes = [1, 1], shift = 8 }, { bits = [7, 0], bytes = [2]", "twice"),
        ("0x02", "0x05", "has no interrupt endpoint 0x05"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_profile_sends_nothing(gammactl, usb_board, old, new, cause):
    Path("profile.toml").write_text(PROFILE.replace(old, new))
    write_board('url = "usb://profile.toml"\n' + EL5625)
    assert cause in gammactl.refused("set", "A=5")
    assert usb_board.log == []


def test_the_hid_driver_is_given_back_and_a_silent_board_times_out(gammactl, usb_board):
    with el_gamma.open_board(write_board('url = "usb://profile.toml"\n' + EL5625)):
        assert (usb_board.kernel_holds, usb_board.log) == (set(), [])
    usb_board.silent = True
    assert "did not answer in 1000 ms" in gammactl.failed("set", "A=5")
    assert (usb_board.kernel_holds, gammactl.record()) == ({0}, {"A": (600, "unconfirmed")})


def test_several_boards_are_told_apart(gammactl, usb_board, usb_bus):
    second = usb_bus.plug(UsbBoard(serial="S2"))
    write_board(EL5625)
    assert "usb://profile.toml?at=1.1 or usb://profile.toml?at=1.2" in gammactl.refused(
        "-u", "usb://profile.toml", "set", "A=5"
    )
    gammactl("-u", "usb://profile.toml?serial=S2", "set", "A=5")
    assert (len(second.log), usb_board.log) == (3, [])
    assert gammactl.record("-u", "usb://profile.toml?at=1.1") == {}
    assert gammactl.record("-u", "usb://profile.toml?at=1.2") == {"A": (600, "written")}
    assert sum("09aa:1234" in found["description"] for found in gammactl.json("list")) == 2


def test_the_board_carries_one_16_bit_word(gammactl, usb_board):
    write_board('url = "usb://profile.toml"\n' + AD8385)
    assert "one 16-bit word" in gammactl.refused("check")


def test_a_latch_that_is_sent_twice_is_kept_when_polls_come_between(usb_bus):
    latch, poll = (0x02, b"\x5a\x01"), (0x04, b"?")
    writes = plain().session(PATTERN)
    record([one for n, write in enumerate(writes) for one in [write, *[poll] * (n % 5 == 1), latch, latch]])
    usb.learn("c.pcapng", "sent.csv").save("p.toml")
    assert replay(usb_bus, [("B", 5)]) == [*plain().write(1, 5, 0), latch, latch]


def test_a_latch_that_is_also_sent_on_a_timer_is_kept(usb_bus):
    latch = (0x02, b"\x5a\x01")
    record([one for n, write in enumerate(plain().session(PATTERN)) for one in [write, *[latch] * (1 + n % 3)]])
    usb.learn("c.pcapng", "sent.csv").save("p.toml")
    assert replay(usb_bus, [("B", 5)]) == [*plain().write(1, 5, 0), latch]


def test_a_packet_before_each_write_stays_there_when_the_program_writes_on_exit(usb_bus):
    lead = (0x02, b"\x33")
    record([one for write in plain().session([*PATTERN, ("A", 0)]) for one in [lead, write]])
    usb.learn("c.pcapng", "sent.csv").save("p.toml")
    assert replay(usb_bus, [("B", 5)]) == [lead, *plain().write(1, 5, 0)]


def test_a_note_of_several_lines_stays_a_comment(usb_board):
    profile = usb.read_profile("profile.toml")
    usb.write_profile("p.toml", profile, ["first\ninterface = 3"])
    assert usb.read_profile("p.toml") == profile


def test_the_table_is_read_from_a_range_and_what_was_assumed_is_said(gammactl):
    record(plain())
    assert gammactl(*LEARN).stderr == ""
    Path("sent.csv").write_text("channel,code,comment\n" + "".join(f"{name},{code},typed\n" for name, code in PATTERN))
    assert "comment" in gammactl(*LEARN).stderr
    Path("sent.csv").write_text("".join(f"7,{name},{code},9\n" for name, code in PATTERN))
    assert gammactl.json(*LEARN, "--range", "B1:C19", "--unit", "code")["writes"] == len(PATTERN)
