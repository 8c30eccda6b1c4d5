"""The page that a command drives: it is sent a pattern, and answers when that has been drawn."""

import asyncio

from aiohttp import web

from .._printing import warn
from .pages import file_route
from .patterns import Pattern
from .sockets import page_socket, tell


class Screen:
    """One page at a time is the screen: the one that came last. So only the panel's own page can answer."""

    def __init__(self) -> None:
        self.pattern: Pattern | None = None
        self._number = 0  # of the pattern, so that a late answer cannot pass for the next one's
        self._drawn = asyncio.Event()
        self._page: web.WebSocketResponse | None = None

    def add_routes(self, app: web.Application) -> None:
        app.router.add_get("/pattern", file_route("screen.html"))
        app.router.add_get("/api/screen", self._serve_a_page)
        app.on_shutdown.append(self._finish)

    async def show(self, pattern: Pattern, timeout_s: float | None) -> None:
        """Wait until a page has drawn it, or raise TimeoutError. The page may come later."""
        self.pattern = pattern
        self._number += 1
        self._drawn.clear()
        async with asyncio.timeout(timeout_s):
            await self._send_the_pattern()
            await self._drawn.wait()

    async def _send_the_pattern(self) -> None:
        if self._page is not None and self.pattern is not None:
            await tell(self._page, {"pattern": self.pattern._asdict(), "number": self._number})

    async def _serve_a_page(self, request: web.Request) -> web.StreamResponse:
        async with page_socket(request) as socket:
            earlier, self._page = self._page, socket
            await self._send_the_pattern()
            if earlier is not None:
                await _dismiss(earlier, "Another window shows the patterns now.")
            async for message in socket:
                if socket is self._page and message.data == str(self._number):
                    self._drawn.set()
        if socket is self._page:
            self._page = None
            warn("the pattern's page was closed, hidden or cut off; readings are wrong until it is back")
        return socket

    async def _finish(self, app: web.Application) -> None:
        page, self._page = self._page, None
        if page is not None:
            await _dismiss(page, "The command has ended. You can close this window.")


async def _dismiss(page: web.WebSocketResponse, why: str) -> None:
    await tell(page, {"ended": why})
    await page.close()
