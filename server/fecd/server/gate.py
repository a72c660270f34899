"""What every call passes through before its message is read: tokens and limits. Then metrics, and rich errors."""

import contextlib
import inspect
import time
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, Self

import grpc
from google.protobuf.message import DecodeError

from fecd.coding import CodingError
from fecd.hosting.rpc import StreamExpiredError, Tokens, rich_status
from fecd.server.capacity import ByteBudget, Slots
from fecd.server.read_turns import ReadTurns, is_large
from fecd.server.worker_metrics import RpcMetrics

Context = grpc.aio.ServicerContext[Any, Any]

_ADMIN_METHODS = ("RegisterCode", "DeleteCode")
_KINDS = {
    (False, False): ("unary", "unary_unary"),
    (False, True): ("server_stream", "unary_stream"),
    (True, True): ("bidi_stream", "stream_stream"),
}
_EOF = grpc.aio.EOF


class _Uncounted:
    """Stands in for the metrics, and for each of their series."""

    def __getattr__(self, name: str) -> Self:
        return self

    def __call__(self, *_: object) -> Self:
        return self


_UNCOUNTED: Any = _Uncounted()


class Gate(grpc.aio.ServerInterceptor):
    """Serves every call as one whose request is a stream. It is the same on the wire, and is read only when asked."""

    def __init__(self, tokens: Tokens, max_streams: int, metrics: RpcMetrics, budget: ByteBudget) -> None:
        self._tokens, self._metrics = tokens, metrics
        # A stream may be silent for hours, so it must not hold a turn that a single call needs.
        self.unary_turns = ReadTurns(budget)
        self.stream_turns = ReadTurns(budget)
        self._calls = Slots(max_streams, "open calls")
        self._handlers: dict[str, Any] = {}

    async def intercept_service(self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any) -> Any:
        path = handler_call_details.method
        if path not in self._handlers:
            if (handler := await continuation(handler_call_details)) is None:
                return None
            self._handlers[path] = self._guard(handler, *path.split("/")[1:])
        return self._handlers[path]

    def _guard(self, handler: Any, service: str, method: str) -> Any:
        kind, attribute = _KINDS[handler.request_streaming, handler.response_streaming]
        # Health checks need no token and no slot, and are not counted.
        exempt = service.startswith("grpc.health.")
        metrics = _UNCOUNTED if exempt else self._metrics
        slot = contextlib.nullcontext() if exempt else self._calls
        behavior, labels = getattr(handler, attribute), (kind, service, method)
        turns = self.stream_turns if handler.request_streaming else self.unary_turns
        started, received, sent = (
            series.labels(*labels) for series in (metrics.started, metrics.received, metrics.sent)
        )
        seconds, succeeded = metrics.seconds.labels(*labels), metrics.handled.labels(*labels, "OK")

        def parse(message: Any) -> Any:
            if message is _EOF:
                raise CodingError(f"the call to {method} has no request")
            received.inc()
            try:
                return handler.request_deserializer(message)
            except DecodeError:
                raise CodingError(f"the message is not a request of {method}: it does not parse as protobuf") from None

        async def requests(context: Context) -> AsyncIterator[Any]:
            wary = True  # a stream of small messages may be silent for long, so it takes no turns
            while (message := await (turns.read(context) if wary else context.read())) is not _EOF:
                wary, request, message = is_large(message), parse(message), None
                yield request
                del request

        async def answer(context: Context) -> Any:
            request = requests(context) if handler.request_streaming else parse(await turns.read(context))
            responses = behavior(request, context)
            if not inspect.isasyncgen(responses):
                response = await responses
                sent.inc()
                return response
            async with contextlib.aclosing(responses):
                async for response in responses:
                    await context.write(response)
                    del response
                    sent.inc()
            return None

        async def guarded(_: Any, context: Context) -> Any:
            began, status = time.perf_counter(), grpc.StatusCode.CANCELLED
            started.inc()
            try:
                if self._tokens.required and not exempt:
                    self._tokens.authorize(context, needs_admin=method if method in _ADMIN_METHODS else "")
                with slot:
                    response = await answer(context)
                status = grpc.StatusCode.OK
                return response
            except grpc.aio.BaseError:
                return None  # the client went away in the middle of a write
            except StreamExpiredError as expiry:
                # With no reason of ours, it reads as a lost connection, from which every client resumes.
                status = grpc.StatusCode.UNAVAILABLE
                refusal: tuple[Any, ...] = status, str(expiry)
            except BaseException as error:
                if isinstance(error, Exception):
                    rich = rich_status(error, method)
                    status, refusal = rich.code, (rich.code, rich.details, rich.trailing_metadata)
                # The frames hold the request, and may be in a cycle with the error.
                traceback.clear_frames(error.__traceback__)
                if not isinstance(error, Exception):
                    raise
            finally:
                (succeeded if status is grpc.StatusCode.OK else metrics.handled.labels(*labels, status.name)).inc()
                seconds.observe(time.perf_counter() - began)
            return await context.abort(*refusal)

        make = (
            grpc.stream_stream_rpc_method_handler
            if handler.response_streaming
            else grpc.stream_unary_rpc_method_handler
        )
        return make(guarded, response_serializer=handler.response_serializer)
