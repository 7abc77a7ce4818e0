"""The routes. docs/serve.md describes them."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from scain_torch import limits
from scain_torch.errors import ScainError, quoted
from scain_torch.files.conversations import ReadOptions
from scain_torch.web.bodies import Body, Refusal, parse
from scain_torch.web.chat import Chat
from scain_torch.web.conversations import OpenConversations
from scain_torch.web.document import served_page
from scain_torch.web.exports import read_upload
from scain_torch.web.guard import Guard

_ACTIONS = {
    "turns": Chat.take,
    "tell": Chat.tell,
    "deny": Chat.deny,
    "learn": Chat.learn,
    "human": Chat.rate,
    "label": Chat.label,
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Trackers take turns anyway. A few threads keep a long import from holding up the rest.
_THREADS = 4
_WORDS_SHOWN = 12

_Handler = Callable[[Request, bytes], Response]


def make_app(
    conversations: OpenConversations, host: str, opening: Sequence[Body], reading: ReadOptions
) -> ASGIApp:
    """`opening` holds the conversations that the page offers at first."""
    page, threads = served_page(), asyncio.Semaphore(_THREADS)

    def route(method: str, path: str, handler: _Handler) -> Route:
        async def endpoint(request: Request) -> Response:
            try:
                raw = await _body(request)
                async with threads:
                    return await run_in_threadpool(handler, request, raw)
            except ScainError as error:
                return _json({"error": str(error)}, getattr(error, "status", 400))

        return Route(path, endpoint, methods=[method])

    def show(request: Request, raw: bytes) -> Response:
        return Response(page, 200, _HEADERS, "text/html")

    def start(request: Request, raw: bytes) -> Response:
        words = list(islice(conversations.pool.inventory, _WORDS_SHOWN))
        return _json(
            {"conversations": opening, "words": words, "records": bool(conversations.record)}
        )

    def export(request: Request, raw: bytes) -> Response:
        query = request.query_params
        given: dict[str, Any] = {k: query[k] for k in ("listener", "encoding") if query.get(k)}
        return _json(read_upload(query.get("name", ""), raw, replace(reading, **given)))

    def begin(request: Request, raw: bytes) -> Response:
        return _json(conversations.open(parse(raw)), 201)

    def end(request: Request, raw: bytes) -> Response:
        conversations.close(request.path_params["key"])
        return _json({})

    def read(answer: Callable[[Chat, Request], Body | bytes]) -> _Handler:
        def handler(request: Request, raw: bytes) -> Response:
            with conversations.using(request.path_params["key"]) as chat:
                return _json(answer(chat, request))

        return handler

    def act(action: Callable[[Chat, object], None]) -> _Handler:
        def handler(request: Request, raw: bytes) -> Response:
            with conversations.using(request.path_params["key"]) as chat:
                action(chat, parse(raw))
                return _json(chat.summary())

        return handler

    one = "/api/conversations/{key}"
    routes = [
        route("GET", "/", show),
        route("POST", "/api/conversations", begin),
        route("GET", one, read(lambda chat, _: chat.summary())),
        route("DELETE", one, end),
        route("GET", f"{one}/inventory", read(lambda chat, _: chat.inventory())),
        *(route("POST", f"{one}/{name}", act(action)) for name, action in _ACTIONS.items()),
        route("GET", "/page/start", start),
        route("POST", "/page/export", export),
        route("GET", "/page/view/{key}", read(lambda c, r: c.view(r.query_params.get("word")))),
    ]
    return Guard(Starlette(routes=routes, exception_handlers={HTTPException: _no_route}), host)


async def _body(request: Request) -> bytes:
    most = limits.SERVED_BODY_BYTES
    too_long = Refusal(
        413, f"the body is over {most / 2**20:g} MiB; scain track reads larger files"
    )
    if int(request.headers.get("content-length", 0)) > most:
        raise too_long
    raw = bytearray()
    try:
        async with asyncio.timeout(limits.SERVED_BODY_SECONDS):
            async for chunk in request.stream():
                raw += chunk
                if len(raw) > most:
                    raise too_long
    except (TimeoutError, ClientDisconnect):
        raise Refusal(408, f"the body did not arrive in {limits.SERVED_BODY_SECONDS} s") from None
    return bytes(raw)


def _no_route(request: Request, error: Any) -> Response:
    cause = f"there is no {request.method} {quoted(request.url.path, 100)}; see docs/serve.md"
    return _json({"error": cause}, error.status_code)


def _json(value: Body | bytes, status: int = 200) -> Response:
    content = value if isinstance(value, bytes) else json.dumps(value) + "\n"
    return Response(content, status, _HEADERS, "application/json")
