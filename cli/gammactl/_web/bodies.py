"""Reading what a request carries. Nothing in it is dropped in silence."""

import json
from collections.abc import Mapping
from typing import Any

from aiohttp import web

from el_gamma import GammaError, RefusedError

MOST_BYTES = 2 << 20  # what the library allows a table's file
_KINDS = {dict: 'an object, such as {"VCOM": 6.2}', bool: "true or false", str: "text"}


def status_for(error: GammaError) -> int:
    """These stand for the command's exit statuses 2 and 1."""
    return 422 if isinstance(error, RefusedError) else 503


async def read_bytes(request: web.Request) -> bytes:
    too_large = web.HTTPRequestEntityTooLarge(
        MOST_BYTES, 0, text=f"this is over the limit of {MOST_BYTES >> 20} MiB; send just the part that is needed"
    )
    if (request.content_length or 0) > MOST_BYTES:
        raise too_large
    try:
        return await request.read()
    except web.HTTPRequestEntityTooLarge:  # it came in chunks, with no length
        raise too_large from None


async def read_json(request: web.Request, kinds: Mapping[str, type], needed: tuple[str, ...] = ()) -> dict[str, Any]:
    """A JSON object whose keys are among `kinds`, each with a value of its kind. An empty body has no keys."""
    try:
        body = json.loads(await read_bytes(request) or b"{}", object_pairs_hook=_without_repeats)
    except RefusedError:
        raise
    except (ValueError, RecursionError) as error:
        raise web.HTTPBadRequest(text=f"the body is not JSON: {error}") from error
    if not isinstance(body, dict):
        raise RefusedError("the body must be a JSON object")
    for key, value in body.items():
        if key not in kinds:
            raise RefusedError(f"{request.path} has no key {key!r}; it takes {', '.join(kinds) or 'none'}")
        if not isinstance(value, kinds[key]):
            raise RefusedError(f'"{key}" must be {_KINDS[kinds[key]]}')
    for key in needed:
        if key not in body:
            raise RefusedError(f'the body needs "{key}": {_KINDS[kinds[key]]}')
    return body


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise RefusedError(f"{key} is given twice; keep one value")
        found[key] = value
    return found
