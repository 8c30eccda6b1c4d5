"""A web server on a thread of its own, so that the command keeps the main thread and its signals."""

import asyncio
import errno
import ipaddress
import logging
import os
import socket
import sys
import threading
import traceback
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

import click
from aiohttp import web
from aiohttp.typedefs import Handler

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import uninterrupted

from .._printing import warn
from . import USUAL_PORT
from .access import HEADERS, Access
from .bodies import MAX_BYTES, error_reply
from .pages import add_shared_routes

_LAST_REQUESTS_S = 1.0  # `power down --take-over` does not wait long for this program to end


class Server:
    """It takes its port at once, so that a bad address is known before any other work."""

    def __init__(self, host: str, port: int | None) -> None:
        self._socket = _listen(host, port)
        address, self._port = self._socket.getsockname()[:2]
        self._address = ipaddress.ip_address(address)
        self._host = host
        self._access = Access(host, exposed=not self._address.is_loopback)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._socket.close()

    def link(self, path: str) -> str:
        """The URL of a page, with the token."""
        host = socket.gethostname() if self._address.is_unspecified else self._host
        if ":" in host:
            host = f"[{host}]"
        return f"http://{host}:{self._port}{path}?token={self._access.token}"

    def warn_if_exposed(self) -> None:
        if not self._address.is_loopback:
            warn(
                "the link is not encrypted, so whoever can watch this network can take the token and use it. "
                f"An SSH tunnel is safer: ssh -L {self._port}:127.0.0.1:{self._port} {socket.gethostname()}"
            )

    @contextmanager
    def running(self, add_routes: Callable[[web.Application], None]) -> Iterator[asyncio.AbstractEventLoop]:
        """Serve for a `with` block."""
        loop = asyncio.new_event_loop()
        thread = threading.Thread(target=loop.run_forever, name="web server", daemon=True)
        thread.start()
        runner = None
        try:
            runner = asyncio.run_coroutine_threadsafe(self._start(add_routes), loop).result()
            yield loop
        finally:
            with uninterrupted():  # a write that is under way must end before the board is closed
                if runner is not None:
                    asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
                loop.call_soon_threadsafe(loop.stop)
                thread.join()
                loop.close()

    async def _start(self, add_routes: Callable[[web.Application], None]) -> web.AppRunner:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BYTES + 1)
        app.on_response_prepare.append(_add_headers)
        add_shared_routes(app)
        add_routes(app)
        # aiohttp's own logs quote requests, and so the token.
        silent = logging.Logger("gammactl.web", logging.CRITICAL + 1)
        runner = web.AppRunner(
            app, access_log=None, logger=silent, auto_decompress=False, shutdown_timeout=_LAST_REQUESTS_S
        )
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        return runner

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Check each request, and turn every error into JSON."""
        try:
            self._access.check(request)
            return await handler(request)
        except web.HTTPError as error:
            headers = {name: error.headers[name] for name in ("Allow", "WWW-Authenticate") if name in error.headers}
            return web.json_response({"error": error.text}, status=error.status, headers=headers)
        except GammaError as error:
            return error_reply(error)
        except ConnectionError:
            raise  # the other end has gone, and aiohttp tidies up
        except Exception:
            click.echo(traceback.format_exc().replace(self._access.token, "TOKEN"), err=True)
            return web.json_response({"error": "gammactl failed; its terminal has the details"}, status=500)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


def _listen(host: str, port: int | None) -> socket.socket:
    if not host.strip():  # which the system would take for every address
        raise RefusedError("the host is empty", fix="give an address, such as 127.0.0.1")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except (OSError, TypeError) as error:  # TypeError is for a name that cannot be encoded
        if getattr(error, "errno", None) not in (errno.EADDRINUSE, errno.EACCES):
            raise RefusedError(
                f"cannot listen on {host}", fix="give one of this machine's addresses, or 0.0.0.0 for all of them"
            ) from error
        if port is None:
            return _listen(host, 0)
        raise HardwareError(f"port {port} of {host} is in use, or is not allowed", fix="choose another") from error


def open_in_browser(link: str) -> None:
    """Where there is no desktop, `webbrowser` would start a text browser in the terminal. So do nothing there."""
    has_a_desktop = sys.platform in ("win32", "darwin") or os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")
    if has_a_desktop or os.getenv("BROWSER"):
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()  # it may wait for the browser
