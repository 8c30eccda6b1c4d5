"""The bench page's routes. docs/page.md describes those that are meant for scripts."""

import asyncio
import json
from collections.abc import Callable, Mapping
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler

from el_gamma import worded_for

from .bench import Bench
from .bodies import error_reply, read_bytes, read_json
from .live import Live
from .pages import file_route
from .upload import read_upload

_CONTENT_TYPES = {"csv": "text/csv", "json": "application/json"}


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
        set_keys = table_keys | {"settle": bool, "pairs": bool, "drag": str, "typed": bool}
        hold_keys = {"slot": str, "title": str, "values": dict, "codes": bool}
        recall_keys = {"jump": bool, "keep": str}
        app.add_routes(
            [
                web.get("/", file_route("bench.html")),
                web.get("/pattern", file_route("pattern.html")),
                web.get("/api/state", self._state),
                web.post("/api/set", action(bench.set, set_keys, "values")),
                web.post("/api/apply", action(bench.apply, table_keys | {"title": str}, "values")),
                web.post("/api/undo", action(bench.undo, recall_keys)),
                web.post("/api/restore", action(bench.restore, recall_keys)),
                web.post("/api/reset", action(bench.reset, {})),
                web.post("/api/read", action(bench.read, {})),
                web.post("/api/power-up", action(bench.power_up, {"restore": bool, "first": bool, "keep": str})),
                web.post("/api/power-down", action(bench.power_down, {"take_over": bool})),
                web.post("/api/reconnect", action(bench.reconnect, {})),
                # The rest are the page's own.
                web.get("/api/live", live.serve_a_page),
                web.post("/api/let-go", action(bench.let_go, {})),
                web.post("/api/back", action(partial(bench.walk, -1), recall_keys)),
                web.post("/api/forward", action(partial(bench.walk, +1), recall_keys)),
                web.post("/api/name", action(bench.name, {"entry": str, "name": str}, "entry", "name")),
                web.post("/api/hold", action(bench.hold, hold_keys, "slot")),
                web.post("/api/flip", action(bench.flip, recall_keys | {"slot": str})),
                web.post("/api/store", action(bench.store, {})),
                web.post("/api/read-table", self._read_table),
                web.post("/api/read-entry", self._read_entry),
                web.get("/api/table", self._table),
            ]
        )
        app.on_shutdown.append(live.close_pages)
        app.on_cleanup.append(live.stop)

    def _action(self, method: Callable[..., None], kinds: Mapping[str, type], *needed: str) -> Handler:
        """A handler that calls a method of the bench, with the body's keys as its arguments."""
        kinds = {**kinds, "agreed": str}

        async def handle(request: web.Request) -> web.Response:
            arguments = await read_json(request, kinds, needed)
            layout, agreed = request.headers.get("Page-Layout"), arguments.pop("agreed", None)
            view, error = await self._live.do(partial(self._bench.act, partial(method, **arguments), layout, agreed))
            return web.json_response(view) if error is None else error_reply(error, view)

        return handle

    async def _state(self, request: web.Request) -> web.Response:
        await self._live.follow()
        return web.json_response(await self._live.run(worded_for("prompt")(self._bench.report)))

    async def _read_table(self, request: web.Request) -> web.Response:
        data = await read_bytes(request)
        with worded_for("page"):  # not on the board's thread: a large workbook must not hold up a power down
            return web.json_response(await asyncio.to_thread(read_upload, data, request.query, self._bench.holder.file))

    async def _read_entry(self, request: web.Request) -> web.Response:
        read = partial(self._bench.read_entry, request.query.get("entry", ""), request.query.get("keep"))
        return web.json_response(await self._live.run(read))

    async def _table(self, request: web.Request) -> web.Response:
        form = request.query.get("form", "csv")
        await self._live.follow(look=False)
        text, warnings = await self._live.run(partial(self._bench.export, form))
        encoding = "utf-8-sig" if form == "csv" and not text.isascii() else "utf-8"  # as `gammactl export`, for Excel
        return web.Response(
            body=text.encode(encoding),
            content_type=_CONTENT_TYPES.get(form, "text/plain"),
            charset="utf-8",
            headers={"Table-Warnings": json.dumps(warnings)},
        )
