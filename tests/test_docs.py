"""Every example in the README and docs/ runs, page by page, with stand-ins for the hardware."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import captures
import el_gamma
from boards import ROOT
from el_gamma import usb
from stand_ins.usb_board import UsbBoard

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
WALKTHROUGH = ROOT / "docs/walkthrough.md"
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


def run_page(page, gammactl, monkeypatch):
    shutil.copytree(ROOT / "examples", "examples" if page.name == "README.md" else ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(os.getcwd())
    monkeypatch.delitem(sys.modules, "simulated_panel", raising=False)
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


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) and page != WALKTHROUGH], ids=lambda p: p.name)
def test_the_examples_run(page, gammactl, monkeypatch, bench, ftdi, spi, usb_bus):
    bench.wire(0, "EL5625")
    usb_bus.plug(UsbBoard())
    captures.save("board.pcapng", captures.plain().session(usb.pattern().items()))
    run_page(page, gammactl, monkeypatch)
    assert bench.faults() == []


def test_the_walkthrough_ends_with_one_vcom_for_every_grey_and_the_right_gamma(gammactl, monkeypatch):
    run_page(WALKTHROUGH, gammactl, monkeypatch)
    panel = import_module("simulated_panel")
    with panel.open_record() as board:
        vcom = board["VCOM"].volts
        high, low = np.array([panel.drive(board, grey) for grey in range(256)]).T
    best_vcom = (high + low) / 2 - panel.kickback((high - low) / 2)
    assert abs(best_vcom - vcom)[32:225].max() < 3 * 13 / 2048

    light = panel.transmittance(1.05 * (high - low) / 2)
    levels = np.loadtxt("lut.csv", delimiter=",", skiprows=1)[:, 1]
    shown = np.interp(levels / 1023 * 255, range(256), light)
    wanted = light[0] + (light[-1] - light[0]) * np.linspace(0, 1, 256) ** 2.2
    assert 116 * abs(np.cbrt(shown / light[-1]) - np.cbrt(wanted / light[-1])).max() < 0.3  # in L*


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
    assert {"gamma.C", "gamma.P"} <= {change["name"] for change in tuned["changes"]}
    errors = [one["error"] for one in tuned["passes"]]
    assert len(errors) <= 4 and errors[tuned["best"]] < min(1.2, errors[0])
