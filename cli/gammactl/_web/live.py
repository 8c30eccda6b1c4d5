"""Running the bench for many clients: one request at a time, with every open page kept in step."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from typing import Any, NamedTuple, TypeVar

from aiohttp import web

from el_gamma import GammaError, worded_for

from .bench import Bench
from .sockets import page_socket, tell

PAUSE_S = 0.4  # the record is saved this often, and the adapter is let go after this long with no request
FOLLOW_S = 0.5  # while a page is open, the board file and the record are checked this often
FOLLOWS_PER_LOOK = 4  # to look for a USB adapter costs more

_Result = TypeVar("_Result")


class Outcome(NamedTuple):
    """How things stand after a request, whether it worked or not."""

    view: dict[str, Any]
    error: GammaError | None


class Live:
    """The board has a thread of its own, so that the server still answers during a ramp or a power sequence."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="board")
        self._pages: dict[web.WebSocketResponse, asyncio.Event] = {}  # the event is set when a page is behind
        self._view: dict[str, Any] = {}
        self._quiet_pauses = 0
        self._resting: asyncio.Task[None] | None = None
        self._following: asyncio.Task[None] | None = None

    async def run(self, function: Callable[[], _Result]) -> _Result:
        """Run something on the board's thread."""

        def worded() -> _Result:
            with worded_for("page"):
                return function()

        return await asyncio.get_running_loop().run_in_executor(self._thread, worded)

    async def do(self, action: Callable[[], object]) -> Outcome:
        """Run something that may change the board."""
        outcome = await self._do_and_tell(action)
        self._quiet_pauses = 0
        if self._resting is None:
            self._resting = asyncio.create_task(self._rest())
        return outcome

    async def _do_and_tell(self, action: Callable[[], object]) -> Outcome:
        def attempt() -> Outcome:
            try:
                action()
            except GammaError as error:
                return Outcome(self._bench.view(), error)
            return Outcome(self._bench.view(), None)

        outcome = await self.run(attempt)
        self._view = outcome.view
        for is_behind in self._pages.values():
            is_behind.set()
        return outcome

    async def _rest(self) -> None:
        """Save while the user works, and let go of the adapter when they stop."""
        try:
            while True:
                self._quiet_pauses += 1
                await asyncio.sleep(PAUSE_S)
                await self._do_and_tell(lambda: self._bench.rest(self._quiet_pauses * PAUSE_S))
                if self._quiet_pauses and self._bench.holder.drag.name is None:
                    return
        finally:
            self._resting = None

    async def follow(self, look: bool = True) -> None:
        """Catch up with other programs and the board file, and with `look` the adapter too."""
        if await self.run(lambda: self._bench.follow(look)):
            await self._do_and_tell(lambda: None)

    async def _follow_while_pages_are_open(self) -> None:
        for turn in count(1):
            await asyncio.sleep(FOLLOW_S)
            if not self._pages:
                return
            await self.follow(look=turn % FOLLOWS_PER_LOOK == 0)

    async def serve_a_page(self, request: web.Request) -> web.StreamResponse:
        """Send the view whenever it changes, with the layout and the history when those do."""
        await self._do_and_tell(lambda: self._bench.follow(look=True))
        async with page_socket(request) as socket:
            self._pages[socket] = asyncio.Event()
            telling = asyncio.create_task(self._keep_in_step(socket, self._pages[socket]))
            if self._following is None or self._following.done():
                self._following = asyncio.create_task(self._follow_while_pages_are_open())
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
        told: dict[str, Any] = {}
        while True:
            message = {"view": self._view}
            if any(self._view[key] != told.get(key) for key in ("layout", "history")):
                message = await self.run(self._bench.everything)
            told = message["view"]
            await tell(socket, message)
            await is_behind.wait()
            is_behind.clear()

    async def close_pages(self, app: web.Application) -> None:
        await asyncio.gather(*(socket.close(drain=False) for socket in list(self._pages)))

    async def stop(self, app: web.Application) -> None:
        """Let the write that is under way end. Closing the board then saves the record."""
        tasks = [task for task in (self._resting, self._following) if task is not None]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        self._thread.shutdown(cancel_futures=True)
