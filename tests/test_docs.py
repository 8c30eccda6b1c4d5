"""Every example in the README and docs/ runs, page by page, with stand-ins for the hardware."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import captures
import el_gamma
from boards import ROOT
from el_gamma import usb
from stand_ins.usb_board import UsbBoard

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOT_OURS = ("sudo", "make", "pip", "pipx", "uv")  # they change the host, or would start these tests again


def blocks(page):
    found = re.findall(r"^ *```(\w+)\n(.*?)^ *```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, textwrap.dedent(text)) for language, text in found]


def run_line(line, gammactl, monkeypatch):
    words = [sys.executable if word == "python" else word for word in shlex.split(line, comments=True)]
    words = [re.sub("^python ", shlex.quote(sys.executable) + " ", word) for word in words]
    words, saved_as = (words[:-2], words[-1]) if ">" in words else (words, None)
    if words[0] == "export":
        monkeypatch.setenv(*words[1].replace("/etc/el-gamma/board.toml", "pi-panel.toml").split("="))
    elif words[0] == "gammactl":
        printed = gammactl(*words[1:]).stdout
    elif words[0] not in NOT_OURS and (words[0] != "sigrok-cli" or shutil.which("sigrok-cli")):
        printed = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout
        assert printed
    if saved_as:
        Path(saved_as).write_text(printed)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, gammactl, monkeypatch, bench, ftdi, spi, usb_bus):
    shutil.copytree(ROOT / "examples", "examples" if page.name == "README.md" else ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(os.getcwd())
    monkeypatch.delitem(sys.modules, "simulated_panel", raising=False)
    bench.wire(0, "EL5625")
    usb_bus.plug(UsbBoard())
    captures.save("board.pcapng", captures.plain().session(usb.pattern().items()))
    scope = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, scope)
        elif language == "toml":
            name = text.split()[1]
            Path(name).write_text(text)
            (usb.read_profile if "profile" in name else el_gamma.read_board)(name)
        elif language == "csv":
            Path(text.split()[1] if text.startswith("#") else "shown.csv").write_text(text)
        elif language == "sh":
            for line in text.splitlines():
                run_line(line, gammactl, monkeypatch)
        elif language == "console":
            for command, *shown in (part.splitlines() for part in text.split("$ ")[1:]):
                printed = gammactl(*shlex.split(command, comments=True)[1:]).output
                assert printed.rstrip().splitlines() == "\n".join(shown).rstrip().splitlines()
    assert bench.faults() == []


def test_the_python_of_the_docs_passes_mypy_and_a_misspelt_keyword_does_not():
    shutil.copy(ROOT / "examples/simulated_panel.py", ".")
    for page in PAGES:
        code = "".join(text for language, text in blocks(page) if language == "python")
        Path(f"page_{page.stem.replace('-', '_')}.py").write_text(code, "utf-8")
    Path("misspelt.py").write_text("import el_gamma\nel_gamma.EL5625(el_gamma.connect(), refh=9, refl=1, vss=15)\n")
    command = [sys.executable, "-m", "mypy", "--cache-dir", ROOT / ".mypy_cache/docs", "."]
    errors = [
        line
        for line in subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
        if ": error" in line
    ]
    assert len(errors) == 1 and errors[0].startswith('misspelt.py:2: error: Unexpected keyword argument "vss"'), errors


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link.partition("#")[0]).exists()] == []


def test_design_vcom_and_tune_get_the_simulated_panel_right(gammactl, monkeypatch):
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    monkeypatch.setenv("GAMMACTL_BOARD", "el5625.toml")
    panel = shlex.join([sys.executable, "simulated_panel.py"])
    gammactl("apply", "gamma22.csv")
    found = gammactl.json("vcom", "--between", 5.5, 7.5, "--meter", f"{panel} flicker")
    assert found["volts"] == pytest.approx(6.62, abs=2 * 13 / 2048)
    tuned = gammactl.json("tune", "--meter", f"{panel} luminance", "--pattern", f"{panel} show {{grey}}", "--greys", 17)
    errors = [one["error"] for one in tuned["passes"]]
    assert len(errors) <= 4 and errors[tuned["best"]] < min(1.2, errors[0])
