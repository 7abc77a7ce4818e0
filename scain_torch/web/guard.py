"""Which requests are answered. Any site that the user visits can aim one at a local port."""

from __future__ import annotations

import ipaddress
import re
import socket

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_LOOPBACK = {"localhost", "127.0.0.1", "::1"}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:\[\]]+))(?::\d+)?")


class Guard:
    def __init__(self, app: ASGIApp, host: str) -> None:
        self._app, self._everywhere = app, host in ("0.0.0.0", "::")
        self._names = {*_LOOPBACK, host.lower()}
        if self._everywhere:
            self._names.add(socket.gethostname().lower())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        cause = self._objection(Headers(scope=scope), scope["path"])
        answer = self._app if cause is None else JSONResponse({"error": cause}, 403)
        await answer(scope, receive, send)

    def _objection(self, headers: Headers, path: str) -> str | None:
        host = headers.get("host", "").lower()
        found = _HOST.fullmatch(host)
        if not found or not self._is_ours(found[1] or found[2]):
            return "the request is for another host; use the address that scain serve printed"
        # A link from elsewhere may open the page, which changes nothing by being fetched.
        linked = path == "/" and headers.get("sec-fetch-dest") == "document"
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if (foreign and not linked) or headers.get("origin") not in (None, f"http://{host}"):
            return "the request comes from another origin"
        return None

    def _is_ours(self, name: str) -> bool:
        """A stranger can point a name of their own at this machine, but not an address."""
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names
        return self._everywhere or name in self._names
