"""Running the bench for many clients: one request at a time, with every open page kept in step."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from aiohttp import web

from el_gamma import GammaError

from .bench import Bench
from .layout import layout_of
from .sockets import page_socket, tell

PAUSE_S = 0.4  # with no request for this long, the record is saved
LOOK_S = 2.0  # while a page is open, a real adapter is looked for this often

_Result = TypeVar("_Result")


class Outcome(NamedTuple):
    """How things stand after a request, whether it worked or not."""

    view: dict[str, Any]
    error: GammaError | None


class Live:
    """The board has a thread of its own, so that the server still answers during a ramp or a power sequence."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._layout = layout_of(bench.file, bench.holder.board)
        self._view = bench.view()
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="board")
        self._pages: dict[web.WebSocketResponse, asyncio.Event] = {}  # the event is set when a page is behind
        self._saving: asyncio.Task[None] | None = None
        self._watching: asyncio.Task[None] | None = None

    async def read(self, question: Callable[[], _Result]) -> _Result:
        """Run something on the board's thread."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, question)

    async def do(self, action: Callable[[], object]) -> Outcome:
        """Run something that may change the board."""
        outcome = await self._do_and_tell(action)
        if self._saving is not None:
            self._saving.cancel()
        self._saving = asyncio.create_task(self._save_after_a_pause())
        return outcome

    async def _do_and_tell(self, action: Callable[[], object]) -> Outcome:
        def attempt() -> Outcome:
            try:
                action()
            except GammaError as error:
                return Outcome(self._bench.view(), error)
            return Outcome(self._bench.view(), None)

        outcome = await self.read(attempt)
        self._view = outcome.view
        for is_behind in self._pages.values():
            is_behind.set()
        return outcome

    async def _save_after_a_pause(self) -> None:
        await asyncio.sleep(PAUSE_S)
        await self._do_and_tell(self._bench.holder.save)

    async def look_for_the_adapter(self) -> None:
        if await self.read(self._bench.holder.notice_an_unplug):
            await self.do(self._bench.let_go)

    async def _watch_the_adapter(self) -> None:
        while self._pages:
            await asyncio.sleep(LOOK_S)
            await self.look_for_the_adapter()

    async def serve_a_page(self, request: web.Request) -> web.StreamResponse:
        """Send the layout, and then the view whenever it changes."""
        await self.look_for_the_adapter()
        async with page_socket(request) as socket:
            self._pages[socket] = asyncio.Event()
            telling = asyncio.create_task(self._keep_in_step(socket, self._pages[socket]))
            if not self._layout["simulated"] and (self._watching is None or self._watching.done()):
                self._watching = asyncio.create_task(self._watch_the_adapter())
            try:
                async for _ in socket:
                    pass  # a page writes by HTTP, as a script does
            finally:
                telling.cancel()
                del self._pages[socket]
        await self.do(self._bench.let_go)  # it may have gone in the middle of a drag
        return socket

    async def _keep_in_step(self, socket: web.WebSocketResponse, is_behind: asyncio.Event) -> None:
        """A slow page skips to the latest view, and holds nobody else up."""
        await tell(socket, {"layout": self._layout, "view": self._view})
        while True:
            await is_behind.wait()
            is_behind.clear()
            await tell(socket, {"view": self._view})

    async def close_pages(self, app: web.Application) -> None:
        await asyncio.gather(*(socket.close(drain=False) for socket in list(self._pages)))

    async def stop(self, app: web.Application) -> None:
        """Let the write that is under way end. Closing the board then saves the record."""
        tasks = [task for task in (self._saving, self._watching) if task is not None]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._thread.shutdown(cancel_futures=True)
