"""Runs the gRPC calls of one method: admits each, reads it, answers it, and counts it."""

import contextlib
import time
import traceback
from collections.abc import AsyncIterator, Callable
from functools import partial
from types import AsyncGeneratorType
from typing import Any, NamedTuple

import grpc

from fecd.coding import CodingError
from fecd.hosting import refusal_for
from fecd.hosting.rpc import abort, headers_of
from fecd.server.grpc.read_turns import ReadTurns
from fecd.server.service import LARGE_BYTES, Caller, CallerSeries, Method, Service, link_of
from fecd.values import MAX_MESSAGE_BYTES, MESSAGE_BYTES_HEADER

_EOF = grpc.aio.EOF


class _Call(NamedTuple):
    context: Any
    usage: CallerSeries | None  # if its token has a name


class CallHandler:
    """Serves every call as one whose request is a stream.

    That looks the same on the wire, but gRPC then reads a request only when it is asked to. So the
    token and the limits are checked before a message takes any memory.
    """

    def __init__(
        self, method: Method, service: Service, turns: ReadTurns, *, is_guarded: bool
    ) -> None:
        """A method that is not guarded needs no token, no slot and no turn."""
        self._method = method
        self._counts = method.counts
        self._service = service
        self._turns = turns
        self._is_guarded = is_guarded
        self._max_message_bytes = service.resources.settings.max_message_bytes

    def for_grpc(self) -> Any:
        """This handler, in gRPC's form."""
        handle: Any
        if self._method.streams_responses:
            make, handle = grpc.stream_stream_rpc_method_handler, self._handle_as_generator
        else:
            make, handle = grpc.stream_unary_rpc_method_handler, self._handle
        return make(handle, response_serializer=lambda message: message.SerializeToString())

    async def _handle_as_generator(self, _: Any, context: Any) -> AsyncIterator[Any]:
        """The form that interceptors, such as OpenTelemetry's, expect of a streaming handler.

        It writes its responses, and yields none. gRPC would keep the last one that was yielded for as
        long as the stream is quiet, and would not close the generator when the call is cancelled.
        """
        await self._handle(_, context)
        return
        yield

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
        if not self._is_guarded:
            return await self._answer(_Call(context, None), context)

        def on_done(callback: Callable[[], object]) -> None:
            context.add_done_callback(lambda _: callback())

        headers = headers_of(context)
        identity = self._service.admit(self._method.name, headers, context.peer)
        call = _Call(context, self._service.resources.metrics.callers.begin_call(identity.name))
        with self._service.open_calls:
            caller = Caller(context.peer, on_done, link_of(headers), identity)
            return await self._answer(call, caller)

    async def _answer(self, call: _Call, caller: Caller) -> Any:
        context = call.context
        if self._method.streams_requests:
            request = self._requests(call)
        elif self._is_guarded:
            request = await self._turns.run(context.peer, partial(self._read, call))
        else:
            request = await self._read(call)
        if request is None:
            raise CodingError(f"the call to {self._method.name} has no request")
        responses = self._method.run(request, caller)
        if not isinstance(responses, AsyncGeneratorType):
            response = await responses
            self._count_sent(call, response)
            return response
        async with contextlib.aclosing(responses):
            async for response in responses:
                await context.write(response)
                self._count_sent(call, response)
                del response
        return None

    async def _requests(self, call: _Call) -> AsyncIterator[Any]:
        """A stream's requests. Nothing of one is kept while the next is awaited."""
        if self._max_message_bytes < MAX_MESSAGE_BYTES:
            limit = MESSAGE_BYTES_HEADER, str(self._max_message_bytes)
            await call.context.send_initial_metadata([limit])
        while (request := await self._read(call)) is not None:
            yield request
            del request

    async def _read(self, call: _Call) -> Any:
        """The call's next request, or None at the end."""
        message = await call.context.read()
        if message is _EOF:
            return None
        self._counts.received()
        if call.usage:
            call.usage.bytes_received.inc(len(message))
        if len(message) > LARGE_BYTES:
            return await self._service.parse_large(self._method, message)
        return self._method.parse(message)

    def _count_sent(self, call: _Call, response: Any) -> None:
        self._counts.sent()
        if call.usage:
            call.usage.bytes_sent.inc(response.ByteSize())
