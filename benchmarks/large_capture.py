"""Learning from a capture that has a million packets from other devices."""

import os
import resource
import subprocess
import sys
import time

from _adapter import scratch_folder

import captures
from boards import write_csv
from el_gamma import usb

with scratch_folder():
    write_csv(usb.pattern(), "sent.csv", "code")
    for noise in (0, 25_000):
        captures.save("c.pcapng", captures.plain().session(usb.pattern().items()), noise=noise)
        start = time.perf_counter()
        command = [sys.executable, "-m", "gammactl", "usb", "learn", "c.pcapng", "--sent", "sent.csv", "-o", "p.toml"]
        subprocess.run(command, check=True, capture_output=True)
        print(
            f"usb learn among {40 * noise:,} other packets ({os.path.getsize('c.pcapng') >> 20} MiB): "
            f"{time.perf_counter() - start:.1f} s, {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10} MB"
        )
