"""Runs uvicorn beside other work on one event loop."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import Callable, Iterator
from typing import Any

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fecd.hosting.refusals import Reason, RefusalError
from fecd.hosting.secrets import Secrets
from fecd.hosting.tls_files import follow_tls_files

_SILENCE_SECONDS = 30  # in the middle of a request's body
_FIRST_REQUEST_SECONDS = 10
_KEEP_ALIVE_SECONDS = 60
_SWEEP_SECONDS = 0.25
_PIECE_BYTES = 256 << 10
_START_POLL_SECONDS = 0.001

_log = logging.getLogger("fecd.server")


class _Uvicorn(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leaves signals alone, since the process has its own handlers."""
        yield


class HttpServer:
    """Serves an ASGI application. Raises StartupError if the TLS files are bad.

    Past `max_connections` requests at once, `refuse` makes the answer. Connections with no request
    under way do not count. They are closed after a while, or sooner if there are as many again.
    """

    def __init__(
        self,
        app: ASGIApp,
        secrets: Secrets,
        max_connections: int,
        refuse: Callable[[RefusalError], ASGIApp],
    ) -> None:
        self._app = app
        self._limit = max_connections
        self._refuse = refuse
        self._requests = 0
        self._has_logged_refusals = False
        self._idle_since: dict[tuple[Any, Any], float] = {}  # by connection, and its last request
        self._sweep_timer: asyncio.TimerHandle | None = None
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
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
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
        self._close_idle_connections()

    async def close(self, grace_seconds: float) -> None:
        """Refuses new requests, and gives the open ones this long to finish."""
        if self._serving is None:
            return
        if self._sweep_timer:
            self._sweep_timer.cancel()
        self._server.should_exit = True
        await asyncio.wait([self._serving], timeout=grace_seconds)
        while not self._serving.done():
            # To each request that is left, this is as if its client had gone.
            for connection in list(self._server.server_state.connections):
                connection.transport.abort()
            await asyncio.wait([self._serving], timeout=0.05)
        await self._serving

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._requests >= self._limit:
            await self._refusal()(scope, receive, send)
            return
        self._has_logged_refusals &= self._requests > self._limit // 2
        self._requests += 1
        try:
            await self._app(scope, _with_timeout(receive), _in_pieces(send))
        finally:
            self._requests -= 1

    def _refusal(self) -> ASGIApp:
        message = f"the server is at its limit of {self._limit} HTTP requests at once"
        if not self._has_logged_refusals:
            self._has_logged_refusals = True
            _log.warning(message, extra={"reason": Reason.OVERLOADED.name})
        return self._refuse(RefusalError(Reason.OVERLOADED, message))

    def _close_idle_connections(self) -> None:
        """Closes connections that send no request. uvicorn itself would wait for ever."""
        loop = asyncio.get_running_loop()
        now = loop.time()
        self._sweep_timer = loop.call_later(_SWEEP_SECONDS, self._close_idle_connections)
        connections: set[Any] = self._server.server_state.connections
        idle = [
            (each, each.cycle)
            for each in connections
            if not each.cycle or each.cycle.response_complete
        ]
        self._idle_since = {key: self._idle_since.get(key, now) for key in idle}

        surplus = len(idle) - self._limit
        for place, key in enumerate(sorted(idle, key=self._idle_since.__getitem__)):
            connection, last_request = key
            timeout = _KEEP_ALIVE_SECONDS if last_request else _FIRST_REQUEST_SECONDS
            is_still_sending = connection.transport.get_write_buffer_size() > 0
            if now - self._idle_since[key] > timeout or (place < surplus and not is_still_sending):
                connection.transport.abort()


def _with_timeout(receive: Receive) -> Receive:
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
    """The server's TLS context. Each new connection gets the certificate that is then on disk."""
    files = follow_tls_files(secrets)
    if files is None:
        return None

    def use_newest(connection: Any, *_: object) -> None:
        files.refresh()
        connection.context = files.value.context

    context = files.value.context
    context.sni_callback = use_newest
    return context
