"""Runs the gRPC calls of one method: admits each, reads it, answers it, and counts it."""

import contextlib
import time
import traceback
from collections.abc import AsyncIterator, Callable
from functools import partial
from types import AsyncGeneratorType
from typing import Any

import grpc

from fecd.coding import CodingError
from fecd.hosting import refusal_for
from fecd.hosting.rpc import abort, headers_of
from fecd.server.grpc.read_turns import ReadTurns
from fecd.server.service import LARGE_BYTES, Caller, Method, Service, link_of
from fecd.values import MAX_MESSAGE_BYTES, MESSAGE_BYTES_HEADER

_EOF = grpc.aio.EOF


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
        if not self._is_guarded:
            return await self._answer(context, context)

        def on_done(callback: Callable[[], object]) -> None:
            context.add_done_callback(lambda _: callback())

        headers = headers_of(context)
        with self._service.admit(self._method.name, headers):
            return await self._answer(context, Caller(context.peer, on_done, link_of(headers)))

    async def _answer(self, context: Any, caller: Caller) -> Any:
        if self._method.streams_requests:
            request = self._requests(context)
        elif self._is_guarded:
            request = await self._turns.run(context.peer, partial(self._only_request, context))
        else:
            request = await self._only_request(context)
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

    async def _only_request(self, context: Any) -> Any:
        request = await self._read(context)
        if request is None:
            raise CodingError(f"the call to {self._method.name} has no request")
        return request

    async def _requests(self, context: Any) -> AsyncIterator[Any]:
        """A stream's requests. Nothing of one is kept while the next is awaited."""
        if self._max_message_bytes < MAX_MESSAGE_BYTES:
            limit = MESSAGE_BYTES_HEADER, str(self._max_message_bytes)
            await context.send_initial_metadata([limit])
        while (request := await self._read(context)) is not None:
            yield request
            del request

    async def _read(self, context: Any) -> Any:
        """The call's next request, or None at the end."""
        message = await context.read()
        if message is _EOF:
            return None
        self._counts.received()
        if len(message) > LARGE_BYTES:
            return await self._service.parse_large(self._method, message)
        return self._method.parse(message)
