"""A write through `gammactl serve`, against a bare aiohttp handler that sends one word with pyftdi."""

import http.client
import json
import os
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

from _adapter import ROOT, URL, scratch_folder

PLUG_IN = "import _adapter; _adapter.plug_in()\n"
BARE = f"""
import socket
from aiohttp import web
from pyftdi.spi import SpiController

controller = SpiController()
controller.configure("{URL}")
port = controller.get_port(0, freq=5e6, mode=0)

async def write(request):
    volts = (await request.json())["values"]["VCOM"]
    port.write((18 << 11 | round((volts - 0.5) / 13 * 2048)).to_bytes(2))
    return web.json_response({{}})

app = web.Application()
app.router.add_post("/api/set", write)
listening = socket.create_server(("127.0.0.1", 0))
print(f"http://127.0.0.1:{{listening.getsockname()[1]}}/", flush=True)
web.run_app(app, sock=listening, print=None, access_log=None)
"""
OURS = [PLUG_IN + "from gammactl import main; main()", "-b", ROOT / "examples/el5625.toml", "-u", URL]


def start(command, servers):
    """Run a server, and give a function that times some writes to it on one connection."""
    process = subprocess.Popen(
        [sys.executable, "-c", *command], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    servers.enter_context(process)
    servers.callback(process.terminate)
    link = urlsplit(process.stdout.readline().strip())
    connection = http.client.HTTPConnection(link.hostname, link.port)
    servers.callback(connection.close)
    headers = {"Authorization": f"Bearer {link.query.removeprefix('token=')}"}

    def timed(writes, **more):
        times = []
        for number in range(writes):
            body = json.dumps({"values": {"VCOM": 6 + number % 100 / 100}, **more}).encode()
            began = time.perf_counter()
            connection.request("POST", "/api/set", body, headers)
            reply = connection.getresponse()
            reply.read()
            times.append(time.perf_counter() - began)
            assert reply.status == 200
        return times

    return timed


with scratch_folder(), ExitStack() as servers:
    os.environ["PYTHONPATH"] = str(ROOT / "benchmarks")
    subprocess.run(
        [sys.executable, "-c", *OURS, "apply", ROOT / "examples/gamma22.csv"],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    time_bare = start([PLUG_IN + BARE], servers)
    time_ours = start([*OURS, "serve", "--port", "0", "--no-open"], servers)
    bare, ours, dragged = [], [], []
    for turn in range(10):
        bare += time_bare(200)
        ours += time_ours(200)
        dragged += time_ours(200, drag=str(turn))
    bare_ms, our_ms, drag_ms = (statistics.median(times) * 1000 for times in (bare, ours, dragged))
    slow_ms = statistics.quantiles(ours, n=100)[-1] * 1000
    print(
        f"write over HTTP: bare handler {bare_ms:.2f} ms, gammactl serve {our_ms:.2f} ms "
        f"({our_ms / bare_ms:.1f} times; 99 in 100 within {slow_ms:.1f} ms); during a drag {drag_ms:.2f} ms"
    )
