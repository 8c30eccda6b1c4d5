"""A program that stays open, to be typed at and listened to."""

import os
import queue
import subprocess
import threading
import time
from collections.abc import Mapping
from contextlib import suppress

from .._base import system
from ._programs import with_program_path


class Dialogue:
    """Starts the program, or raises OSError. `heard` is what it has printed since `heard` was last emptied."""

    def __init__(self, words: list[str], environment: Mapping[str, str]) -> None:
        command = with_program_path(words)
        our_end, its_end = system.line_buffered_pipe()
        try:
            self._process = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=its_end,
                stderr=its_end,
                env={**os.environ, **environment},
            )
        except OSError:
            os.close(our_end)
            raise
        finally:
            os.close(its_end)
        self.heard = ""
        self.has_ended = False
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._collect, args=(our_end,), daemon=True).start()

    def say(self, text: str) -> None:
        """Type at it, in one write. If it has gone, `listen` finds that out."""
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.write(text.encode())

    def listen(self, until: float) -> bool:
        """Add to `heard` whatever it prints next. False if nothing came by this time on the monotonic clock."""
        try:
            chunk = self._chunks.get(timeout=max(0.0, until - time.monotonic()))
        except queue.Empty:
            return False
        self.heard += chunk.decode(errors="replace")
        if not chunk:
            self.has_ended = True
        return True

    def end(self, quit_text: str, tries: int, wait_s: float) -> None:
        """Type `quit_text` until it quits, and kill it if it will not."""
        assert self._process.stdin is not None
        try:
            for _ in range(tries):
                self.say(quit_text)
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(wait_s)
                    break
        finally:
            self._process.kill()
            self._process.wait()
            self._process.stdin.close()

    def _collect(self, our_end: int) -> None:
        with suppress(OSError):  # a terminal ends in an error, where a pipe just ends
            while chunk := os.read(our_end, 4096):
                self._chunks.put(chunk)
        os.close(our_end)
        self._chunks.put(b"")
