"""A whole `gammactl set` process against a bare script that imports click and pyftdi and writes one word."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from _adapter import ROOT, URL, scratch_folder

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
COMMANDS = {
    "bare": [PLUG_IN + BARE],
    "ours": [
        PLUG_IN + "from gammactl import main; main()",
        "-b",
        ROOT / "examples/el5625.toml",
        "-u",
        URL,
        "set",
        "A=9",
    ],
}

with scratch_folder():
    environment = os.environ | {"PYTHONPATH": str(Path(ROOT, "benchmarks"))}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    times = {name: [] for name in COMMANDS}
    for _ in range(40):
        for name, command in COMMANDS.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", *command], env=environment, check=True, stdout=subprocess.DEVNULL)
            times[name].append(time.perf_counter() - start)
    bare_ms, our_ms = (statistics.median(times[name]) * 1000 for name in COMMANDS)
    print(f"start-up: bare script {bare_ms:.0f} ms, gammactl set {our_ms:.0f} ms: {our_ms / bare_ms:.2f} times")
