"""The socket, and the server on it."""

from __future__ import annotations

import errno
import os
import socket

import uvicorn
from starlette.types import ASGIApp

from scain_torch.errors import ScainError, quoted

_GRACE_SECONDS = 5


def listen(host: str, port: int) -> socket.socket:
    """Port 0 is any that is free."""
    if not 0 <= port < 2**16:
        raise ScainError(f"port is {port}; give 1 to 65535, or 0 for any that is free")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        if number == errno.EADDRINUSE:
            raise ScainError(f"port {port} is in use; pass another port=, or 0 for any") from None
        cause = os.strerror(number) if number > 0 else "no such host"
        raise ScainError(f"cannot listen on {quoted(host)}, port {port}: {cause}") from None
    # Or each answer on a kept connection would wait for a delayed acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(host: str, listener: socket.socket) -> str:
    name = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{listener.getsockname()[1]}/"


def make_server(app: ASGIApp) -> uvicorn.Server:
    """On Ctrl-C or SIGTERM it finishes the requests that it has begun."""
    config = uvicorn.Config(
        app,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    return uvicorn.Server(config)
