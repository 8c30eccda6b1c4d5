"""A CA-410 on a pseudo-terminal. Like the real one, it measures nothing before it is in remote mode and zeroed."""

import os
import select
import threading
import tty

NO_VALUE = "-99999999"


class Ca410Probe:
    def __init__(self):
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.url = f"ca410://{os.ttyname(self._theirs)}"
        self.luminance = lambda: 100.0  # cd/m²
        self.flicker = lambda: 2.5
        self.remote, self.zeroed, self.metric, self.mode = False, 0, True, "1"
        self.status = "OK00"
        self.replies = {}  # in place of the right ones; None is silence
        self.heard = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            os.close(self._ours)
            os.close(self._theirs)

    def say(self, line):
        for byte in f"{line}\r".encode():  # a reply does not come in one piece
            os.write(self._ours, bytes([byte]))

    def _serve(self):
        pending = b""
        while not self._stop.is_set():
            if select.select([self._ours], [], [], 0.01)[0]:
                *commands, pending = (pending + os.read(self._ours, 100)).split(b"\r")
                for command in map(bytes.decode, commands):
                    self.heard.append(command)
                    reply = self.replies[command] if command in self.replies else self._answer(command)
                    if reply is not None:
                        self.say(reply)

    def _answer(self, command):
        match command.split(","):
            case ["COM", on]:
                self.remote = on == "1"
            case _ if not self.remote:
                return "ER10"
            case ["STR", "23"]:
                return f"OK00,{self.zeroed}"
            case ["STR", "6"]:
                return f"OK00,{self.metric:d}"
            case ["ZRC"]:
                self.zeroed = 2
            case ["MMS", mode]:
                self.mode = mode
            case ["MES", form] if self.zeroed:
                return self._measurement(form)
            case _ if command != "FCS,0,0":
                return "ER10"
        return "OK00"

    def _measurement(self, form):
        light, flicker = NO_VALUE, NO_VALUE
        if self.mode == "1":
            light = f"{self.luminance() * (1 if self.metric else 0.29186351):.8g}"
        else:
            flicker = f"{self.flicker():.6f}"
        fields = [self.status, "P1", "0", "0.3127", "0.3290", light, "-0.01", flicker]
        return ",".join([*fields, "1.5", light, "2.5"] if form == "2" else fields)
