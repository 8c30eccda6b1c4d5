"""What the page's tests share."""

import http.client
import io
import json
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

import numpy as np
from PIL import Image

from boards import DESCENDING, EL5625

PATIENCE_S = 30  # only a failing test waits this long
FTDI = "ftdi://ftdi:232h/1"
# Code n is 2 V + n * 5 mV. With boards.CURVE, every pair sits about 7.75 V, which is not the file's centre.
BOARD = (
    f"{DESCENDING}{EL5625}limits = {{ VCOM = [5.5, 7.5] }}\n"
    "[panel]\nlevels = 256\ntaps = [0, 1, 32, 64, 128, 192, 224, 254, 255]\ncentre = 7.5\n"
    f"positive = {list('ABCDEFGHI')}\nnegative = {list('RQPONMLKJ')}\n"
)


def until(condition, page=None):
    """Wait for something to be true. A page's handlers run only while the page does the waiting."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came true"
        if page is None:
            time.sleep(0.01)
        else:
            page.wait_for_timeout(10)
    return found


def browser_command(code):
    """For $BROWSER: Python, with the link as its argument."""
    return shlex.join([sys.executable, "-c", code, "%s"])


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Client:
    """A script that has the link. It always connects by loopback."""

    def __init__(self, link, stop=None):
        self.link, self.stop = link, stop
        self.port = urlsplit(link).port
        self.origin = f"http://127.0.0.1:{self.port}"
        (self.token,) = parse_qs(urlsplit(link).query)["token"]

    def ask(self, method, path, body=None, **headers):
        """A header of None is left out."""
        headers = {"Authorization": f"Bearer {self.token}", **headers}
        headers = {name.replace("_", "-"): value for name, value in headers.items() if value is not None}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read())
        finally:
            connection.close()

    def post(self, verb, status=200, **body):
        reply = self.ask("POST", f"/api/{verb}", json.dumps(body))
        assert reply.status == status, reply.body
        return reply.json

    def as_the_page(self, verb, status=200, layout=1, **body):
        reply = self.ask("POST", f"/api/{verb}", json.dumps(body), Page_Layout=str(layout))
        assert reply.status == status, reply.body
        return reply.json

    def state(self):
        return self.ask("GET", "/api/state").json


class Command:
    """gammactl as a process, with what it prints in files."""

    def __init__(self, *arguments, env=None):
        with open("out.txt", "w") as out, open("err.txt", "w") as err:
            words = [sys.executable, "-m", "gammactl", *map(str, arguments)]
            group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # so that Ctrl-Break reaches it alone
            self.process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=out, stderr=err, env=env, creationflags=group
            )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()

    @property
    def out(self):
        return Path("out.txt").read_text()

    @property
    def err(self):
        return Path("err.txt").read_text()

    def link(self):
        def printed():
            assert self.process.poll() is None, self.err
            return [line for line in (self.out + self.err).splitlines() if line.startswith("http://")]

        return until(printed)[0]

    def stop(self):
        self.process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGTERM))

    def status(self):
        return self.process.wait(PATIENCE_S)


def pixels(png):
    """Rows of [red, green, blue]."""
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


# The corner of each flicker pattern that repeats, in sub-pixels: # is lit.
FLICKER = {
    "frame": ["#"],
    "row": ["#", "."],
    "column": ["#."],
    "dot": ["#.", ".#"],
    "2-line": ["#.", "#.", ".#", ".#"],
    "1+2-line": ["#.", ".#", ".#", "#."],
    "3-line": ["#.", "#.", "#.", ".#", ".#", ".#"],
    "4-line": ["#.", "#.", "#.", "#.", ".#", ".#", ".#", ".#"],
    "1+3-line": ["#.", ".#", ".#", ".#", "#.", "#."],
    "2-row": ["#", "#", ".", "."],
    "1+2-row": ["#", ".", ".", "#"],
    "2-column": ["##.."],
    "3-column": ["###..."],
    "2x1-line": ["##..", "..##"],
    "2x1+2-line": ["##..", "..##", "..##", "##.."],
}


def flicker(scheme, level, width, height):
    corner = np.array([[level if mark == "#" else 0 for mark in row] for row in FLICKER[scheme]])
    return np.tile(corner, (height, 3 * width))[:height, : 3 * width].reshape(height, width, 3)
