"""Runs uvicorn beside other work on one event loop."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import Iterator
from typing import Any

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fecd.hosting.secrets import Secrets
from fecd.hosting.tls_files import follow_tls_files

_SILENCE_SECONDS = 30  # in the middle of a request's body
_PIECE_BYTES = 256 << 10
_START_POLL_SECONDS = 0.001


class _Uvicorn(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The process has its own handlers."""
        yield


class HttpServer:
    """Serves an ASGI application. Raises StartupError if the TLS files are bad."""

    def __init__(self, app: ASGIApp, secrets: Secrets, max_connections: int) -> None:
        self._app = app
        context = _tls_context(secrets)
        config = uvicorn.Config(
            self._answer,
            interface="asgi3",
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=max_connections,
        )
        config.load()
        config.ssl = context
        self._server = _Uvicorn(config)
        self._serving: asyncio.Task[None] | None = None

    async def open(self, bound: socket.socket) -> None:
        """Starts to serve on this socket, which it then owns."""
        self._serving = asyncio.create_task(self._server.serve([bound]))
        while not self._server.started:
            done, _ = await asyncio.wait([self._serving], timeout=_START_POLL_SECONDS)
            if done:
                await self._serving  # which raises the cause

    async def close(self, grace_seconds: float) -> None:
        """Refuses new requests, and gives the open ones this long to finish."""
        if self._serving is None:
            return
        self._server.should_exit = True
        await asyncio.wait([self._serving], timeout=grace_seconds)
        while not self._serving.done():
            # To each request that is left, this is as if its client had gone.
            for connection in list(self._server.server_state.connections):
                connection.transport.abort()
            await asyncio.wait([self._serving], timeout=0.05)
        await self._serving

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app(scope, _impatient(receive), _in_pieces(send))


def _impatient(receive: Receive) -> Receive:
    """Takes a client that falls silent in the middle of its body as gone."""
    has_more_body = True

    async def receive_in_time() -> Message:
        nonlocal has_more_body
        try:
            async with asyncio.timeout(_SILENCE_SECONDS if has_more_body else None):
                message = await receive()
        except TimeoutError:
            return {"type": "http.disconnect"}
        has_more_body = message.get("more_body", False)
        return message

    return receive_in_time


def _in_pieces(send: Send) -> Send:
    """Makes a request last until its client has read the answer, so that its limits still hold."""

    async def send_in_pieces(message: Message) -> None:
        body = message.get("body", b"")
        start = 0
        while len(body) - start > _PIECE_BYTES:
            await send({**message, "body": body[start : start + _PIECE_BYTES], "more_body": True})
            start += _PIECE_BYTES
        await send({**message, "body": body[start:]} if start else message)

    return send_in_pieces


def _tls_context(secrets: Secrets) -> ssl.SSLContext | None:
    """Each new connection gets the certificate that the files hold at that moment."""
    files = follow_tls_files(secrets)
    if files is None:
        return None

    def use_newest(connection: Any, *_: object) -> None:
        files.refresh()
        connection.context = files.value.context

    context = files.value.context
    context.sni_callback = use_newest
    return context
