"""An instrument's end of a serial port, on a pseudo-terminal."""

import os
import select
import threading

import pytest


class SerialInstrument:
    """Gives each command to `respond`, one at a time and in order, as a real one does."""

    line_end = "\n"

    def __init__(self):
        tty = pytest.importorskip("tty", reason="needs a pseudo-terminal")
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.port = os.ttyname(self._theirs)
        self.heard = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.unplug()

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            os.close(self._ours)
            os.close(self._theirs)

    def settings(self):
        """The baud rate and the stop bits that the host has chosen."""
        import termios

        _, _, flags, _, speed, *_ = termios.tcgetattr(self._theirs)
        return {termios.B9600: 9600, termios.B19200: 19200}.get(speed), 2 if flags & termios.CSTOPB else 1

    def say(self, line):
        for byte in f"{line}{self.line_end}".encode():  # a reply does not come in one piece
            os.write(self._ours, bytes([byte]))

    def pause(self, seconds):
        self._stop.wait(seconds)

    def _serve(self):
        pending = b""
        while not self._stop.is_set():
            if select.select([self._ours], [], [], 0.01)[0]:
                *commands, pending = (pending + os.read(self._ours, 100)).split(self.line_end.encode())
                for command in map(bytes.decode, commands):
                    self.heard.append(command)
                    self.respond(command)
