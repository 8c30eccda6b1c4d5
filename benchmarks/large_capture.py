"""Learning from a capture that has a million packets from other devices, as it is and gzipped."""

import gzip
import os
import shutil
import subprocess
import sys

from _adapter import scratch_folder

import captures


def measure(label, capture):
    command = [sys.executable, "-m", "gammactl", "usb", "learn", capture, "--sent", "sent.csv", "-o", "p.toml"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"usb learn failed on {capture}")
    print(
        f"usb learn {label} ({os.path.getsize(capture) >> 20} MiB): "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss >> 10} MB"
    )


with scratch_folder():
    for noise in (0, 25_000):
        captures.record(captures.plain(), noise=noise)
        measure(f"among {40 * noise:,} other packets", "c.pcapng")
    with open("c.pcapng", "rb") as plain, gzip.open("c.pcapng.gz", "wb", compresslevel=6) as packed:
        shutil.copyfileobj(plain, packed)
    measure("on the same, gzipped", "c.pcapng.gz")
