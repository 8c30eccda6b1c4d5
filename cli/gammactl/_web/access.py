"""Who may ask what.

- Host must name this machine. Or another site could point a name of its own at it, and be of the same origin.
- Origin, which a browser adds to what another site sends, must be this server.
- Everything under /api/ needs the token. It is never a cookie, which a browser would also send to other ports.
"""

import hmac
import ipaddress
import re
import secrets
import socket

from aiohttp import web

SOCKET_PROTOCOL = "gammactl"
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# Any port will do, since the near end of an SSH tunnel may have another.
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::[0-9]{1,5})?")


class Access:
    """The rules for a server on `host`. It is `exposed` if other machines can reach it."""

    def __init__(self, host: str, exposed: bool) -> None:
        self.token = secrets.token_urlsafe(24)
        self._exposed = exposed
        self._names = {"localhost", host.lower()}
        if exposed:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine.partition('.')[0]}.local"}

    def check(self, request: web.Request) -> None:
        """Raise the HTTP error for a request that may not go on."""
        host = request.headers.get("Host", "").lower()
        if not self._is_this_machine(host):
            raise web.HTTPForbidden(text="this server does not go by that name; use its address, or give it as --host")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise web.HTTPForbidden(text="a page from another site may not use this server")
        if request.path.startswith("/api/") and not self._has_the_token(request):
            raise web.HTTPUnauthorized(
                text="the token is missing or wrong; send the one in the printed link, as Authorization: Bearer TOKEN",
                headers={"WWW-Authenticate": "Bearer"},
            )

    def _is_this_machine(self, host: str) -> bool:
        parts = _HOST.fullmatch(host)
        if parts is None:
            return False
        name = parts["ipv6"] or parts["name"]
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            return name in self._names
        return self._exposed or address.is_loopback  # unlike a name, an address cannot be pointed elsewhere

    def _has_the_token(self, request: web.Request) -> bool:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            # A browser's WebSocket can set no other header, and a URL is what ends up in logs.
            protocol, _, given = request.headers.get("Sec-WebSocket-Protocol", "").partition(",")
            if protocol != SOCKET_PROTOCOL:
                return False
        return given.isascii() and hmac.compare_digest(given.strip(), self.token)
