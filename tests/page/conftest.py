"""A server in the test's own process, above the FTDI stand-in and its chip models; and a real browser."""

import os
import shutil
from contextlib import ExitStack

import pytest
from page_helpers import BOARD, FTDI, PATIENCE_S, Client, Command, browser_command
from playwright.sync_api import expect, sync_playwright

import el_gamma
from boards import CURVE, write_board
from gammactl._web.api import bench_routes
from gammactl._web.bench import Bench
from gammactl._web.server import Server

CHROMIUMS = ("chromium-headless-shell", "chromium", "chromium-browser")  # the first opens a window much sooner


@pytest.fixture(autouse=True)
def no_desktop(monkeypatch):
    """So that no test opens the developer's own browser."""
    monkeypatch.setattr("webbrowser.open", lambda link: None)
    monkeypatch.setenv("BROWSER", browser_command("pass"))


@pytest.fixture
def serve(bench, ftdi):
    """Start a server for a board file's text, after applying a table. Gives a Client, whose `stop` ends the server."""
    bench.wire(0, "EL5625")
    with ExitStack() as running:

        def start(text=BOARD, table=CURVE, host="127.0.0.1"):
            file = el_gamma.read_board(write_board(f'url = "{FTDI}"\n{text}'))
            if table:
                with el_gamma.open_board(file) as board:
                    board.apply(table, jump=True)
            server = running.enter_context(Server(host, 0))
            running.enter_context(server.running(bench_routes(running.enter_context(Bench(file)))))
            return Client(server.link("/"), stop=running.close)

        yield start
    assert bench.faults() == []


@pytest.fixture
def command():
    """Start gammactl as a process of its own."""
    with ExitStack() as running:
        yield lambda *arguments, **how: running.enter_context(Command(*arguments, **how))


@pytest.fixture(scope="module")
def launch():
    """Start Chromium with some more flags."""
    chromium = next(filter(None, map(shutil.which, CHROMIUMS)), None)
    if chromium is None:
        (pytest.fail if os.getenv("EL_GAMMA_TEST_ALL") else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=PATIENCE_S * 1000)
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        yield lambda *more: playwright.chromium.launch(executable_path=chromium, args=[*flags, *more])


@pytest.fixture(scope="module")
def browser(launch):
    return launch()


@pytest.fixture
def visit(browser):
    """Open a link in a window of its own. A script error, or a breach of the content policy, fails the test."""
    problems = []

    def note(message):
        if "Content Security Policy" in message.text or "Trusted" in message.text:
            problems.append(message.text)

    with ExitStack() as windows:

        def open_page(link, width=1400, height=900, **how):
            context = browser.new_context(viewport={"width": width, "height": height}, **how)
            windows.callback(context.close)
            page = context.new_page()
            page.set_default_timeout(PATIENCE_S * 1000)
            page.on("pageerror", lambda error: problems.append(str(error)))
            page.on("console", note)
            page.goto(link)
            return page

        yield open_page
    assert problems == []


@pytest.fixture
def page(serve, visit):
    page = visit(serve().link)
    expect(page.get_by_role("slider")).to_have_count(19)
    return page
