"""Every example in the README, docs/ and the docstrings runs, with stand-ins for the hardware."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import captures
import el_gamma
from boards import ROOT
from docs_runner import blocks, copy_examples, run_page
from el_gamma import usb
from stand_ins.usb_board import UsbBoard

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TESTED_ELSEWHERE = ("walkthrough.md",)
PAGES_TO_RUN = [page for page in PAGES if blocks(page) and page.name not in TESTED_ELSEWHERE]
PACKAGES = (ROOT / "el_gamma", ROOT / "backends/el_gamma_backends")

# Only the calls in the docs are checked. The bodies of ours, and other people's libraries, would take 20 s more.
MYPY_CONFIG = f"""
[mypy]
mypy_path = {ROOT}, {ROOT / "backends"}
cache_dir = {ROOT / ".mypy_cache/docs"}
no_site_packages = true
ignore_missing_imports = true
[mypy-el_gamma.*,el_gamma_backends.*]
ignore_errors = true
ignore_missing_imports = false
"""


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def docstring_examples():
    for package in PACKAGES:
        for path in sorted(package.rglob("*.py")):
            if ">>> " in path.read_text("utf-8"):
                name = ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
                found = doctest.DocTestFinder().find(import_module(name), globs={"el_gamma": el_gamma})
                yield from (docstring for docstring in found if docstring.examples)


@pytest.mark.parametrize("page", PAGES_TO_RUN, ids=name_of)
def test_the_examples_run(page, gammactl, monkeypatch, bench, ftdi, spi, usb_bus):
    bench.wire(0, "EL5625")
    usb_bus.plug(UsbBoard())
    captures.save("board.pcapng", captures.plain().session(usb.pattern().items()))
    run_page(page, gammactl, monkeypatch)
    assert bench.faults() == []


@pytest.mark.parametrize("docstring", list(docstring_examples()), ids=lambda docstring: docstring.name)
def test_the_examples_in_docstrings_run(docstring, monkeypatch):
    copy_examples(monkeypatch)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(docstring).failed == 0


@pytest.mark.newest_only
def test_the_python_of_the_docs_passes_mypy_and_a_misspelt_keyword_does_not():
    assert all((package / "py.typed").exists() for package in PACKAGES)
    shutil.copy(ROOT / "examples/simulated_panel.py", ".")
    for page in PAGES:
        code = "".join(text for language, text in blocks(page) if language == "python")
        Path("page_" + re.sub(r"\W", "_", name_of(page)) + ".py").write_text(code, "utf-8")
    misspelt = "import el_gamma\nel_gamma.EL5625(el_gamma.connect(), refh=9, refl=1, vss=15)\n"
    Path("misspelt.py").write_text(misspelt, "utf-8")
    Path("mypy.ini").write_text(MYPY_CONFIG, "utf-8")
    printed = subprocess.run([sys.executable, "-m", "mypy", "."], capture_output=True, encoding="utf-8").stdout
    errors = [line for line in printed.splitlines() if ": error" in line]
    assert len(errors) == 1 and errors[0].startswith('misspelt.py:2: error: Unexpected keyword argument "vss"'), errors


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link.partition("#")[0]).exists()] == []


def test_the_walkthrough_ends_with_one_vcom_for_every_grey_and_the_right_gamma(gammactl, monkeypatch):
    run_page(ROOT / "docs/walkthrough.md", gammactl, monkeypatch)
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
