"""Meter and pattern commands that start quickly, on any system."""

import sys
from pathlib import Path

from el_gamma._base.system import join_command

KILLED = 9 if sys.platform == "win32" else -9  # the status of a process after os.kill(pid, 9)


def python(code, *arguments):
    return join_command([sys.executable, "-IS", "-c", code, *arguments])


def echo(text):
    return python("import sys; print(sys.argv[1])", text)


def printing(*lines, encoding="utf-8"):
    """A command that prints the next of these lines each time."""
    Path("lines.txt").write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
    code = "import os; f = open('lines.txt', 'r+b'); os.write(1, f.readline()); r = f.read(); "
    return python(code + "f.seek(0); f.write(r); f.truncate(); f.close()")


BY_CHANNEL = python("import sys; print(open(sys.argv[1]).read())", "{channel}.txt")
SHOW = python("import sys; print(sys.argv[1], file=open('screen.txt', 'w'), flush=True)", "{grey}")
