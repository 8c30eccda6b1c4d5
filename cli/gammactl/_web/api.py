"""The bench page's routes. docs/page.md describes those that are meant for scripts."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler

from .bench import Bench
from .bodies import read_bytes, read_json, status_for
from .live import Live
from .pages import file_route
from .upload import read_upload


def bench_routes(bench: Bench) -> Callable[[web.Application], None]:
    """What `Server.running` needs to serve this bench."""
    return _Routes(bench).add_to


class _Routes:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._live = Live(bench)

    def add_to(self, app: web.Application) -> None:
        bench, live, action = self._bench, self._live, self._action
        table_keys = {"values": dict, "codes": bool, "jump": bool}
        set_keys = table_keys | {"settle": bool, "pairs": bool, "drag": str}
        hold_keys = {"slot": str, "title": str, "values": dict, "codes": bool}
        app.add_routes(
            [
                web.get("/", file_route("bench.html")),
                web.get("/pattern", file_route("pattern.html")),
                web.get("/api/state", self._state),
                web.post("/api/set", action(bench.set, set_keys, "values")),
                web.post("/api/apply", action(bench.apply, table_keys, "values")),
                web.post("/api/undo", action(bench.undo, {"jump": bool, "keep": str})),
                web.post("/api/restore", action(bench.restore, {"jump": bool, "keep": str})),
                web.post("/api/reset", action(bench.reset, {})),
                web.post("/api/power-up", action(bench.power_up, {"restore": bool, "first": bool, "keep": str})),
                web.post("/api/power-down", action(bench.power_down, {})),
                web.post("/api/reconnect", action(bench.reconnect, {})),
                # The rest are the page's own.
                web.get("/api/live", live.serve_a_page),
                web.post("/api/let-go", action(bench.let_go, {})),
                web.post("/api/hold", action(bench.hold, hold_keys, "slot")),
                web.post("/api/flip", action(bench.flip, {"slot": str, "jump": bool})),
                web.post("/api/read-table", self._read_table),
                web.get("/api/table", self._table),
            ]
        )
        app.on_shutdown.append(live.close_pages)
        app.on_cleanup.append(live.stop)

    def _action(self, method: Callable[..., None], kinds: Mapping[str, type], *needed: str) -> Handler:
        """A handler that calls a method of the bench, with the body's keys as its arguments."""

        async def handle(request: web.Request) -> web.Response:
            arguments = await read_json(request, kinds, needed)
            view, error = await self._live.do(partial(method, **arguments))
            if error is None:
                return web.json_response(view)
            return web.json_response({"error": str(error), **view}, status=status_for(error))

        return handle

    async def _state(self, request: web.Request) -> web.Response:
        await self._live.look_for_the_adapter()
        return web.json_response(await self._live.read(self._bench.report))

    async def _read_table(self, request: web.Request) -> web.Response:
        data = await read_bytes(request)
        # Not on the board's thread: a large workbook must not hold up a power down.
        return web.json_response(await asyncio.to_thread(read_upload, data, request.query, self._bench.file))

    async def _table(self, request: web.Request) -> web.Response:
        text = await self._live.read(self._bench.table_text)
        encoding = "ascii" if text.isascii() else "utf-8-sig"  # as `gammactl export` writes it, for Excel
        return web.Response(body=text.encode(encoding), content_type="text/csv", charset="utf-8")
