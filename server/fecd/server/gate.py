"""What every call but a health check passes through: tokens, the limit on calls, metrics and rich errors."""

import contextlib
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from fecd.server.capacity import Slots
from fecd.server.errors import Reason, reason_for
from fecd.server.security import Tokens
from fecd.server.worker_metrics import RpcMetrics

Context = grpc.aio.ServicerContext[Any, Any]

_ADMIN_METHODS = ("RegisterCode", "DeleteCode")
_KINDS = {
    (False, False): ("unary", "unary_unary"),
    (False, True): ("server_stream", "unary_stream"),
    (True, True): ("bidi_stream", "stream_stream"),
}

_log = logging.getLogger(__name__)


class Gate(grpc.aio.ServerInterceptor):
    def __init__(self, tokens: Tokens, max_streams: int, metrics: RpcMetrics) -> None:
        self._tokens, self._metrics = tokens, metrics
        self._calls = Slots(max_streams, "open calls")
        self._handlers: dict[str, Any] = {}

    async def intercept_service(self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any) -> Any:
        path = handler_call_details.method
        if path not in self._handlers:
            handler = await continuation(handler_call_details)
            if handler is None or path.startswith("/grpc.health."):
                return handler
            self._handlers[path] = self._guard(handler, *path.split("/")[1:])
        return self._handlers[path]

    def _guard(self, handler: Any, service: str, method: str) -> Any:
        kind, attribute = _KINDS[handler.request_streaming, handler.response_streaming]
        behavior, labels, metrics = getattr(handler, attribute), (kind, service, method), self._metrics
        started, received, sent = (
            series.labels(*labels) for series in (metrics.started, metrics.received, metrics.sent)
        )
        seconds, succeeded = metrics.seconds.labels(*labels), metrics.handled.labels(*labels, "OK")

        async def counted(requests: AsyncIterator[Any]) -> AsyncIterator[Any]:
            async for request in requests:
                received.inc()
                yield request

        async def answer(request: Any, context: Context) -> Any:
            if not handler.request_streaming:
                received.inc()
            if not handler.response_streaming:
                response = await behavior(request, context)
                sent.inc()
                return response
            responses = behavior(counted(request) if handler.request_streaming else request, context)
            async with contextlib.aclosing(responses):
                async for response in responses:
                    await context.write(response)
                    sent.inc()
            return None

        async def guarded(request: Any, context: Context) -> Any:
            began, status = time.perf_counter(), grpc.StatusCode.CANCELLED
            started.inc()
            try:
                if self._tokens.required:
                    header = dict(context.invocation_metadata() or ()).get("authorization", "")
                    self._tokens.authorize(str(header), admin=method in _ADMIN_METHODS)
                with self._calls:
                    response = await answer(request, context)
                status = grpc.StatusCode.OK
                return response
            except grpc.aio.BaseError:
                return None  # the client went away in the middle of a write
            except Exception as error:
                status = reason_for(error).status
                refusal = _rich_status(error, method)
            finally:
                (succeeded if status is grpc.StatusCode.OK else metrics.handled.labels(*labels, status.name)).inc()
                seconds.observe(time.perf_counter() - began)
            return await context.abort(refusal.code, refusal.details, refusal.trailing_metadata)

        return handler._replace(**{attribute: guarded})


def _rich_status(error: Exception, method: str) -> Any:
    reason, message = reason_for(error), str(error)[:1000]
    if reason is Reason.INTERNAL:
        _log.error("a call failed", exc_info=error, extra={"method": method})
        message = message if hasattr(error, "reason") else "internal error; the server's log has the cause"
    status = status_pb2.Status(code=reason.status.value[0], message=message)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason.name, domain="fecd"))
    return rpc_status.to_status(status)
