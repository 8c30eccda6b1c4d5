"""`--pattern browser[:SCHEME][?host=H&port=N&open=no]`: a browser as the pattern generator."""

import asyncio
import concurrent.futures
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import parse_qsl

import click

from el_gamma import HardwareError, RefusedError
from el_gamma.transport import require

from .._printing import warn
from . import LOOPBACK, WAKE_S
from .patterns import SCHEMES, SCREEN_LEVELS, Pattern, scheme_named

_NAME = re.compile(r"browser(?::(?P<scheme>[^?]*))?(?:\?(?P<options>.*))?", re.IGNORECASE)
_DEFAULT_SCHEME = "dot"
_MAX_TIMEOUT_S = 86_400


class _Choice(NamedTuple):
    pattern: str
    host: str
    port: int | None
    opens: bool


def names_the_browser(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


@contextmanager
def browser_pattern(
    name: str, timeout: float, levels: int, flicker: bool = False, dry_run: bool = False
) -> Iterator[Callable[[int], object]]:
    """Serve the pattern page, and give a function that returns once the browser has drawn a grey."""
    choice = _read_choice(name, flicker)
    if not 0 < timeout <= _MAX_TIMEOUT_S:
        raise RefusedError(f"the timeout must be above 0 and at most {_MAX_TIMEOUT_S} seconds; found {timeout}")
    require("aiohttp", "web")
    if levels > SCREEN_LEVELS and not flicker:
        warn(f"a browser has {SCREEN_LEVELS} greys, so each of the panel's {levels} is shown as the nearest of those")
    if dry_run:
        yield lambda grey: None
        return
    from .screen import Screen
    from .server import Server, open_in_browser

    screen = Screen()
    with Server(choice.host, choice.port) as server, server.running(screen.add_routes) as loop:

        def invite() -> None:
            """Only when the first grey is wanted, so that a command that is refused opens no window."""
            what = f"the {choice.pattern} flicker pattern" if flicker else "the greys"
            click.echo(f"open this link on the panel, to show {what}:\n{server.link('/pattern')}", err=True)
            server.warn_if_exposed()
            if choice.opens:
                open_in_browser(server.link("/pattern"))

        def show(grey: int) -> None:
            is_the_first = screen.pattern is None
            if is_the_first:
                invite()
            someone_is_there = sys.stdin is not None and sys.stdin.isatty()
            patience_s = None if is_the_first and someone_is_there else timeout
            drawing = screen.show(Pattern(choice.pattern, grey, levels), patience_s)
            waiting = asyncio.run_coroutine_threadsafe(drawing, loop)
            try:
                while not concurrent.futures.wait([waiting], timeout=WAKE_S).done:
                    pass
                waiting.result()
            except TimeoutError:
                raise HardwareError(
                    f"no browser drew grey {grey} within {timeout:g} s",
                    fix="open the link on the panel and keep it in view, or raise --timeout",
                ) from None
            finally:
                waiting.cancel()

        yield show


def _read_choice(name: str, flicker: bool) -> _Choice:
    parts = _NAME.fullmatch(name)
    assert parts is not None
    options = {"host": LOOPBACK, "port": "", "open": "yes"}
    for key, value in parse_qsl(parts["options"] or "", keep_blank_values=True):
        if key not in options or not value:
            raise RefusedError(
                f"--pattern {name}: {key}={value} is not an option",
                fix="write options as in browser?host=0.0.0.0&port=8000&open=no",
            )
        options[key] = value
    port = options["port"]
    if port and not (re.fullmatch("[0-9]{1,5}", port) and int(port) <= 65535):
        raise RefusedError(f"--pattern {name}: the port must be a whole number from 0 to 65535")
    if options["open"] not in ("yes", "no"):
        raise RefusedError(f"--pattern {name}: open must be yes or no")
    pattern = _pattern_name(name, parts["scheme"], flicker)
    return _Choice(pattern, options["host"], int(port) if port else None, options["open"] == "yes")


def _pattern_name(name: str, scheme: str | None, flicker: bool) -> str:
    if scheme is None:
        return _DEFAULT_SCHEME if flicker else "grey"
    if not flicker:
        raise RefusedError(
            f"--pattern {name}: this command shows plain greys, with no scheme", fix="write --pattern browser"
        )
    if scheme_named(scheme.lower()) is None:
        raise RefusedError(
            f"--pattern {name}: there is no such inversion scheme", fix=f"the choices are {', '.join(SCHEMES)}"
        )
    return scheme.lower()
