"""Running the code blocks of a page of the docs, without a shell."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import el_gamma
from boards import ROOT
from el_gamma import usb

NOT_OURS = ("sudo", "make", "pip", "pipx", "uv", "py")  # they change the host, or would start these tests again


def blocks(page):
    """Each fenced block's language and text."""
    found = re.findall(r"^ *```(\w+)\n(.*?)^ *```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, textwrap.dedent(text)) for language, text in found]


def copy_examples(monkeypatch, folder="."):
    shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True)
    monkeypatch.syspath_prepend(os.getcwd())
    monkeypatch.delitem(sys.modules, "simulated_panel", raising=False)


def run_page(page, gammactl, monkeypatch):
    """Run the blocks in order. One in toml, csv or json is saved, under the name in its first comment if it has one."""
    copy_examples(monkeypatch, "examples" if page.name == "README.md" else ".")
    scope = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, scope)
        elif language == "toml":
            name = text.split()[1]
            Path(name).write_text(text, "utf-8")
            (usb.read_profile if "profile" in name else el_gamma.read_board)(name)
        elif language in ("csv", "json"):
            Path(text.split()[1] if text.startswith("#") else f"shown.{language}").write_text(text, "utf-8")
        elif language == "sh":
            for line in filter(None, text.splitlines()):
                run_line(line, gammactl, monkeypatch)
        elif language == "console":
            for command, *shown in (part.splitlines() for part in text.split("$ ")[1:]):
                printed = gammactl(*_words(command)[1:]).output
                assert _without_times(printed) == _without_times("\n".join(shown))


def run_line(line, gammactl, monkeypatch):
    words = _words(line)
    words, saved_as = (words[:-2], words[-1]) if ">" in words else (words, None)
    if not words or words[0] in NOT_OURS or (words[0] == "sigrok-cli" and not shutil.which("sigrok-cli")):
        return
    if words[0] == "export":
        monkeypatch.setenv(*words[1].replace("/etc/el-gamma/board.toml", "pi-panel.toml").split("="))
        return
    if words[0] == "gammactl":
        printed = gammactl(*words[1:]).stdout
    else:
        printed = subprocess.run(words, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
        assert printed
    if saved_as:
        Path(saved_as).write_text(printed, "utf-8")


def _words(line):
    """The line's words, with this interpreter in place of `python`, also inside a meter's command."""
    words = [sys.executable if word == "python" else word for word in shlex.split(line, comments=True)]
    return [re.sub("^python ", lambda _: f'"{sys.executable}" ', word) for word in words]


def _without_times(text):
    return re.sub(r"\d{4}-\d\d-\d\d|\d\d:\d\d(:\d\d)?", "TIME", text).rstrip().splitlines()
