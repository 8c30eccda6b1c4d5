import gzip
import os
import threading
import tracemalloc
import zlib
from pathlib import Path

import pytest

import captures
import el_gamma
from captures import LEARN, PATTERN, plain, record
from el_gamma import usb


def learn(name="c.pcapng", **how):
    return usb.learn(name, "sent.csv", **how)


@pytest.mark.parametrize("container", [captures.pcap, captures.pcapng])
def test_a_gzipped_capture_gives_the_same_profile_whatever_its_name(container):
    record(plain(counter=9, checksum="sum"), container=container)
    whole = Path("c.pcapng").read_bytes()
    Path("one.gz").write_bytes(gzip.compress(whole))
    Path("two.pcap").write_bytes(gzip.compress(whole[:777]) + gzip.compress(whole[777:]))
    reports = []
    assert learn("one.gz", progress=lambda *report: reports.append(report)) == learn("two.pcap") == learn()
    assert reports[-1] == (os.path.getsize("one.gz"),) * 2


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_gzipped_capture_from_a_pipe():
    record(plain())
    os.mkfifo("pipe")
    writer = threading.Thread(target=Path("pipe").write_bytes, args=[gzip.compress(Path("c.pcapng").read_bytes())])
    writer.start()
    assert learn("pipe").writes == len(PATTERN)
    writer.join()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda packed: packed[:-30], "is truncated after"),
        (lambda packed: packed[:2], "is truncated after 0"),
        (lambda packed: packed[:-8] + bytes(8), "is damaged after"),  # its own CRC
        (lambda packed: packed[:10] + b"\xff" * 50, "is damaged after 0"),
        (gzip.compress, "unpack it first"),
        (lambda packed: gzip.compress(b"GIF89a"), "not a pcap"),
        (lambda packed: b"\x28\xb5\x2f\xfd" + packed, "unpack it first"),
    ],
)
def test_a_broken_archive(gammactl, spoil, cause):
    record(plain())
    Path("c.pcapng").write_bytes(spoil(gzip.compress(Path("c.pcapng").read_bytes())))
    assert cause in gammactl.refused(*LEARN)


def test_a_small_file_that_unpacks_hugely_is_refused_in_little_memory():
    record(plain())
    header, filler = captures.pcap(1, [bytes(1 << 16)])
    packer = zlib.compressobj(wbits=31)
    Path("c.gz").write_bytes(b"".join([*map(packer.compress, [header, *[filler] * 600]), packer.flush()]))
    tracemalloc.start()
    try:
        with pytest.raises(el_gamma.RefusedError, match="over 200 times its size; unpack it first"):
            learn("c.gz")
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()


def test_the_size_limit_counts_unpacked_bytes(monkeypatch):
    record(plain())
    Path("c.gz").write_bytes(gzip.compress(Path("c.pcapng").read_bytes()))
    monkeypatch.setattr("el_gamma.usb._capture.pcap.MAX_BYTES", os.path.getsize("c.gz") + 1)
    with pytest.raises(el_gamma.RefusedError, match="over the limit"):
        learn("c.gz")


@pytest.mark.parametrize("container", [captures.pcap, captures.pcapng])
@pytest.mark.parametrize(("link", "name"), [(266, "macOS"), (186, "FreeBSD"), (294, "hardware analyser")])
def test_usb_from_another_system_is_named(gammactl, container, link, name):
    record(plain())
    Path("c.pcapng").write_bytes(b"".join(container(link, [bytes(40)])))
    said = gammactl.refused(*LEARN)
    assert name in said and "USBPcap" in said and "no USB" not in said


def test_an_endpoint_that_cannot_exist_never_reaches_a_profile(gammactl):
    record(plain(pipe=0x43))
    assert "none of that holds the table's codes" in gammactl.refused(*LEARN)
    record(plain(reply=[(0x80, None)], setup=[(0x22, b"\x01")]))
    gammactl(*LEARN)
    profile = usb.read_profile("p.toml")
    assert (profile.write.template.reply, profile.setup) == (None, ())


def test_a_descriptor_of_many_tiny_parts_is_read():
    record([((0x80, 6, 0x0200, 0), b"\x09\x02" + b"\x01" * 60_000), *plain().session(PATTERN)], noise=0)
    assert learn().writes == len(PATTERN)
