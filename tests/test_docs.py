"""Every example in the README, docs/ and the docstrings runs, with stand-ins for the hardware."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import captures
import el_gamma
from boards import ROOT
from docs_runner import blocks, copy_examples, run_page
from el_gamma import usb
from stand_ins.usb_board import UsbBoard

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TESTED_ELSEWHERE = ("walkthrough.md", "production.md", "firmware.md")
PAGES_TO_RUN = [page for page in PAGES if blocks(page) and page.name not in TESTED_ELSEWHERE]
PUBLIC = {"el_gamma": el_gamma} | {name: getattr(el_gamma, name) for name in el_gamma.__all__}
PACKAGES = (ROOT / "el_gamma", ROOT / "backends/el_gamma_backends")

# Only the calls in the docs are checked. The bodies of ours, and other people's libraries, would take 20 s more.
MYPY_CONFIG = f"""
[mypy]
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
                found = doctest.DocTestFinder().find(import_module(name), globs=PUBLIC)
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
    env = os.environ | {"MYPYPATH": os.pathsep.join(str(package.parent) for package in PACKAGES)}
    printed = subprocess.run([sys.executable, "-m", "mypy", "."], capture_output=True, encoding="utf-8", env=env).stdout
    errors = [line for line in printed.splitlines() if ": error" in line]
    assert len(errors) == 1 and errors[0].startswith('misspelt.py:2: error: Unexpected keyword argument "vss"'), errors


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link.partition("#")[0]).exists()] == []
