"""Runs the service's unary and server-streaming calls through the Connect library."""

import contextlib
import time
import traceback
from collections.abc import AsyncIterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from connectrpc.method import IdempotencyLevel, MethodInfo, StreamType
from connectrpc.request import RequestContext
from connectrpc.server import ConnectASGIApplication, Endpoint
from starlette.types import Receive, Scope, Send

from fecd.coding import LimitError
from fecd.hosting import Identity
from fecd.server.http.bodies import CODECS, Body
from fecd.server.http.errors import REASON_HEADER, connect_error, refusal_of
from fecd.server.service import SERVICE_NAME, Caller, CallerSeries, Method, Service, link_of

_COPIES_OF_A_BODY = 3  # as bytes, as text, and as a message
_NOBODY = Identity("", is_admin=False)

_Context = RequestContext[Any, Any]


@dataclass
class _Call:
    """What belongs to one call. It outlasts the handler, until the answer is read."""

    held: contextlib.ExitStack  # its share of the limits
    identity: Identity = _NOBODY  # until its token is checked
    usage: CallerSeries | None = None


_call: ContextVar[_Call] = ContextVar("call")


class Calls:
    """An ASGI application. `methods` has every call of the service by its path."""

    def __init__(self, service: Service) -> None:
        self.methods = {f"/{SERVICE_NAME}/{name}": each for name, each in service.methods.items()}
        endpoints = {
            path: _endpoint(service, method)
            for path, method in self.methods.items()
            if not method.streams_requests
        }
        self._app: Any = _Application(
            service=service,
            endpoints=lambda _: endpoints,
            interceptors=[_Admission(service)],
            read_max_bytes=_max_body_bytes(service),
            compressions=(),  # a body must not grow after its size has been admitted
            codecs=CODECS,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with contextlib.ExitStack() as held:
            _call.set(_Call(held))
            await self._app(scope, receive, send)


class _Application(ConnectASGIApplication[Service]):
    @property
    def path(self) -> str:
        return f"/{SERVICE_NAME}"


class _Admission:
    """Checks the token and the limits before the body is read, and counts the call."""

    def __init__(self, service: Service) -> None:
        self._service = service

    async def on_start(self, ctx: _Context) -> float:
        began = time.perf_counter()
        self._service.methods[ctx.method.name].counts.begin()
        try:
            self._admit(ctx)
        except Exception as error:
            await self.on_end(began, ctx, error)
        return began

    async def on_end(self, began: float, ctx: _Context, error: Exception | None, /) -> None:
        counts = self._service.methods[ctx.method.name].counts
        seconds = time.perf_counter() - began
        if error is None:
            counts.end("OK", seconds)
            return

        # The frames hold the request, and may be in a cycle with the error.
        traceback.clear_frames(error.__traceback__)
        refusal = refusal_of(error, ctx.method.name)
        counts.end(refusal.status, seconds)
        if refusal.reason:
            ctx.response_headers[REASON_HEADER] = refusal.reason
        raise connect_error(refusal) from None

    def _admit(self, ctx: _Context) -> None:
        headers = ctx.request_headers
        call = _call.get()
        call.identity = self._service.admit(
            ctx.method.name, headers, lambda: str(ctx.client_address)
        )
        call.usage = self._service.resources.metrics.callers.begin_call(call.identity.name)
        call.held.enter_context(self._service.open_calls)

        limit = _max_body_bytes(self._service)
        size = int(headers.get("content-length", 0))
        if "transfer-encoding" in headers:  # which hides the size
            size = limit
        if size > limit:
            raise LimitError(
                f"the size of the request's body is {size}, over the limit of {limit} "
                f"that follows from the server's max_message_bytes"
            )
        budget = self._service.resources.budget
        call.held.enter_context(budget.hold(_caller(ctx), _COPIES_OF_A_BODY * size))


def _max_body_bytes(service: Service) -> int:
    """The size of the largest message in base64."""
    return 4 * service.resources.settings.max_message_bytes // 3


def _caller(ctx: _Context) -> Caller:
    call = _call.get()
    link = link_of(ctx.request_headers)
    return Caller(lambda: str(ctx.client_address), call.held.callback, link, call.identity)


def _endpoint(service: Service, method: Method) -> Any:
    async def read(body: Body) -> Any:
        request = await body.read(service, method)
        method.counts.received()
        if usage := _call.get().usage:
            usage.bytes_received.inc(len(body.data))
        return request

    async def write(body: Body, response: Any) -> bytes:
        data = await body.write(service, response)
        method.counts.sent()
        if usage := _call.get().usage:
            usage.bytes_sent.inc(len(data))
        return data

    async def answer_once(body: Body, ctx: _Context) -> bytes:
        return await write(body, await method.run(await read(body), _caller(ctx)))

    async def answer_in_parts(body: Body, ctx: _Context) -> AsyncIterator[bytes]:
        async with contextlib.aclosing(method.run(await read(body), _caller(ctx))) as responses:
            async for response in responses:
                yield await write(body, response)

    described: MethodInfo[Any, Any] = MethodInfo(
        name=method.name,
        service_name=SERVICE_NAME,
        input=method.request_type,
        output=method.response_type,
        idempotency_level=IdempotencyLevel.UNKNOWN,
        stream_type=StreamType.SERVER_STREAM if method.streams_responses else StreamType.UNARY,
    )
    if method.streams_responses:
        return Endpoint.server_stream(described, answer_in_parts)
    return Endpoint.unary(described, answer_once)
