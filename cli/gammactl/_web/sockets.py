"""A WebSocket to a page."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiohttp import web

from .access import SOCKET_PROTOCOL

BEAT_S = 5.0  # static/connection.js takes a longer silence for a lost server
_MAX_MESSAGE_BYTES = 1024


@asynccontextmanager
async def page_socket(request: web.Request) -> AsyncIterator[web.WebSocketResponse]:
    """Accept the socket, and show the page that it is alive for as long as the block runs."""
    socket = web.WebSocketResponse(
        protocols=[SOCKET_PROTOCOL], max_msg_size=_MAX_MESSAGE_BYTES, compress=False, timeout=0.5
    )
    await socket.prepare(request)
    beating = asyncio.create_task(_beat(socket))
    try:
        yield socket
    finally:
        beating.cancel()


async def tell(socket: web.WebSocketResponse, message: object) -> None:
    """Send JSON to a page, unless it has just gone."""
    with suppress(ConnectionError):
        await socket.send_json(message)


async def _beat(socket: web.WebSocketResponse) -> None:
    """A pulled cable closes no socket, and a page cannot see the protocol's own pings."""
    while True:
        await asyncio.sleep(BEAT_S)
        await tell(socket, {})
