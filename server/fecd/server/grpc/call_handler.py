"""Runs the gRPC calls of one method: admits each, reads it, answers it, and counts it."""

import contextlib
import time
import traceback
from collections.abc import AsyncIterator, Callable
from types import AsyncGeneratorType
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from fecd.coding import CodingError
from fecd.hosting import refusal_for
from fecd.hosting.rpc import abort, headers_of
from fecd.server.grpc.read_permits import ReadPermits, is_large
from fecd.server.service import Caller, Method, Service, link_of

_EOF = grpc.aio.EOF


class CallHandler:
    """Serves every call as one whose request is a stream.

    That looks the same on the wire, but gRPC then reads a request only when it is asked to. So the
    token and the limits are checked before a message takes any memory.
    """

    def __init__(self, method: Method, permits: ReadPermits, service: Service | None) -> None:
        """With no `service` to admit them, all calls pass."""
        self._method = method
        self._counts = method.counts
        self._permits = permits
        self._service = service

    def for_grpc(self) -> Any:
        """This handler, in gRPC's form."""
        if self._method.streams_responses:
            make = grpc.stream_stream_rpc_method_handler
        else:
            make = grpc.stream_unary_rpc_method_handler
        return make(self._handle, response_serializer=lambda message: message.SerializeToString())

    async def _handle(self, _: Any, context: Any) -> Any:
        began = time.perf_counter()
        status = "CANCELLED"
        self._counts.begin()
        try:
            response = await self._admit_and_answer(context)
            status = "OK"
            return response
        except grpc.aio.BaseError:
            return None  # the client went away in the middle of a write
        except BaseException as error:
            # The frames hold the request, and may be in a cycle with the error.
            traceback.clear_frames(error.__traceback__)
            if not isinstance(error, Exception):
                raise
            refusal = refusal_for(error, self._method.name)
            status = refusal.status
        finally:
            self._counts.end(status, time.perf_counter() - began)
        return await abort(context, refusal)

    async def _admit_and_answer(self, context: Any) -> Any:
        if self._service is None:
            return await self._answer(context, context)

        def on_done(callback: Callable[[], object]) -> None:
            context.add_done_callback(lambda _: callback())

        headers = headers_of(context)
        with self._service.admit(self._method.name, headers):
            return await self._answer(context, Caller(context.peer, on_done, link_of(headers)))

    async def _answer(self, context: Any, caller: Caller) -> Any:
        if self._method.streams_requests:
            request = self._requests(context)
        else:
            request = self._parse(await self._permits.read(context))
        responses = self._method.run(request, caller)
        if not isinstance(responses, AsyncGeneratorType):
            response = await responses
            self._counts.sent()
            return response
        async with contextlib.aclosing(responses):
            async for response in responses:
                await context.write(response)
                del response
                self._counts.sent()
        return None

    async def _requests(self, context: Any) -> AsyncIterator[Any]:
        """Nothing of one message is kept while the next is awaited."""
        may_be_large = True
        while True:
            # A stream of small messages may be silent for long, so it takes no permits.
            message = await (self._permits.read(context) if may_be_large else context.read())
            if message is _EOF:
                return
            may_be_large = is_large(message)
            request = self._parse(message)
            del message
            yield request
            del request

    def _parse(self, message: Any) -> Any:
        name = self._method.name
        if message is _EOF:
            raise CodingError(f"the call to {name} has no request")
        self._counts.received()
        try:
            return self._method.request_type.FromString(message)
        except DecodeError:
            raise CodingError(
                f"the message is not a request of {name}: it does not parse as protobuf"
            ) from None
