"""The pages' files, and the patterns. None of this knows the board, so none of it needs the token."""

from importlib.resources import files
from pathlib import PurePath

from aiohttp import web
from aiohttp.typedefs import Handler

from el_gamma import RefusedError

from . import patterns

# Not from `mimetypes`: on Windows that reads the registry, where .js is often text/plain.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FOLDER = files(__package__) / "static"


def add_shared_routes(app: web.Application) -> None:
    """What the bench page's server and that of `--pattern browser` both have."""
    for file in _FOLDER.iterdir():
        if PurePath(file.name).suffix in _TYPES:
            app.router.add_get(f"/static/{file.name}", file_route(file.name))
    app.router.add_get("/pattern/names", _names)
    app.router.add_get("/pattern/tile", _tile)
    app.router.add_get("/api/ping", _ping)


def file_route(name: str) -> Handler:
    """A handler that answers with one file of static/."""

    async def answer(request: web.Request) -> web.Response:
        kind = _TYPES[PurePath(name).suffix]
        return web.Response(body=(_FOLDER / name).read_bytes(), content_type=kind, charset="utf-8")

    return answer


async def _ping(request: web.Request) -> web.Response:
    """A browser is not told why a WebSocket was refused, so a page tries its token here first."""
    return web.json_response({})


async def _names(request: web.Request) -> web.Response:
    return web.json_response({"names": patterns.NAMES, "ramps": patterns.RAMPS, "schemes": list(patterns.SCHEMES)})


async def _tile(request: web.Request) -> web.Response:
    levels, width, height = (_whole_number(request, key) for key in ("levels", "width", "height"))
    pattern = patterns.parse(request.query.get("name", ""), levels)
    tile = patterns.tile(pattern, width, height)
    return web.json_response({**pattern._asdict(), "width": tile.width, "height": tile.height, "rgb": list(tile.rgb)})


def _whole_number(request: web.Request, key: str) -> int:
    try:
        return int(request.query.get(key, ""))
    except ValueError:
        raise RefusedError(f"{key} must be a whole number") from None
