"""The bodies of requests and of errors. Nothing in a request is dropped in silence."""

import json
from collections.abc import Mapping
from typing import Any

from aiohttp import web

from el_gamma import ChoiceError, GammaError, RefusedError

from .questions import QuestionError

MAX_BYTES = 2 << 20  # what the library allows a table's file
_KINDS = {dict: 'an object, such as {"VCOM": 6.2}', bool: "true or false", str: "text"}

_ANSWERS: dict[str, Mapping[str, Mapping[str, Any]]] = {
    "jump": {"Write it in one step": {"jump": True}},
    "keep": {"Keep the volts": {"keep": "volts"}, "Keep the codes": {"keep": "codes"}},
}


def error_reply(error: GammaError, view: Mapping[str, Any] = {}) -> web.Response:
    """422 and 503 stand for the command's exit statuses 2 and 1. The page makes a button of each of the `answers`."""
    body: dict[str, Any] = {"error": str(error), **view}
    answers: Mapping[str, Mapping[str, Any]] = {}
    if isinstance(error, QuestionError):
        body["question"], answers = error.problem, error.answers
    elif isinstance(error, ChoiceError):
        body["choice"] = {"option": error.option, "choices": error.choices}
        answers = _ANSWERS.get(error.option, {})
    body["answers"] = [{"label": label, "more": more} for label, more in answers.items()]
    return web.json_response(body, status=422 if isinstance(error, RefusedError) else 503)


async def read_bytes(request: web.Request) -> bytes:
    too_large = web.HTTPRequestEntityTooLarge(
        MAX_BYTES, 0, text=f"this is over the limit of {MAX_BYTES >> 20} MiB; send just the part that is needed"
    )
    if (request.content_length or 0) > MAX_BYTES:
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
            raise RefusedError(f"{request.path} has no key {key!r}", fix=f"it takes {', '.join(kinds) or 'none'}")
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
            raise RefusedError(f"{key} is given twice", fix="keep one value")
        found[key] = value
    return found
