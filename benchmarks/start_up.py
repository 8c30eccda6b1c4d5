"""A whole `gammactl set` process against a bare script that imports click and pyftdi and writes one word.

The history is full, and every run adds an entry to it.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from _adapter import ROOT, URL, fill_history, scratch_folder

PLUG_IN = "import _adapter; _adapter.plug_in()\n"
BARE = f"""
import click
from pyftdi.spi import SpiController

@click.command()
def main():
    controller = SpiController()
    controller.configure("{URL}")
    controller.get_port(0, freq=5e6, mode=0).write(b"\\x04\\x00")

main()
"""
OURS = "from gammactl import main; main()"


def timed(code, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(ROOT, "benchmarks"))}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    command = [sys.executable, "-c", PLUG_IN + code, *arguments]
    start = time.perf_counter()
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


with scratch_folder():
    fill_history()
    bare, ours = [], []
    for number in range(40):
        bare.append(timed(BARE))
        ours.append(timed(OURS, "-b", ROOT / "examples/el5625.toml", "-u", URL, "set", f"VCOM={6 + number / 100}"))
    for average in (statistics.median, statistics.mean):
        bare_ms, our_ms = (average(times) * 1000 for times in (bare, ours))
        print(
            f"start-up, {average.__name__}: bare script {bare_ms:.0f} ms, "
            f"gammactl set {our_ms:.0f} ms: {our_ms / bare_ms:.2f} times"
        )
