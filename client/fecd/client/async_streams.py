"""Runs streams for the asyncio client."""

import asyncio
import contextlib
import threading
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Iterator
from typing import Any, Generic, Self, TypeVar

import grpc

from fecd.client.connection import Attempts
from fecd.client.errors import ConnectionLostError, FecError
from fecd.client.exchanges import Exchange
from fecd.client.packet_exchanges import RecoverExchange
from fecd.client.results import PacketCounts
from fecd.client.unary import Call

T = TypeVar("T")


class AsyncStream(Generic[T]):
    """`Stream`, for `async for`."""

    def __init__(self, batches: AsyncGenerator[list[T | FecError], None]) -> None:
        self._batches = batches
        self._results: Iterator[T | FecError] = iter(())
        self._next_batch: asyncio.Future[list[T | FecError] | None] | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        while (result := next(self._results, None)) is None:
            # On a task of its own, so that a caller's timeout leaves the stream whole.
            waiting = self._next_batch = self._next_batch or asyncio.ensure_future(anext(self._batches, None))
            await asyncio.wait([waiting])
            self._next_batch = None
            if (batch := waiting.result()) is None:
                raise StopAsyncIteration
            self._results = iter(batch)
        if isinstance(result, FecError):
            raise result
        return result

    async def aclose(self) -> None:
        if waiting := self._next_batch:
            self._next_batch = None
            waiting.cancel()
            await asyncio.gather(waiting, return_exceptions=True)
        await self._batches.aclose()

    def __del__(self) -> None:
        if (waiting := self._next_batch) and not waiting.get_loop().is_closed():
            waiting.get_loop().call_soon_threadsafe(waiting.cancel)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


class AsyncPacketStream(AsyncStream[bytes]):
    """Packets, with the receiver's counts."""

    def __init__(self, batches: AsyncGenerator[list[bytes | FecError], None], exchange: RecoverExchange) -> None:
        super().__init__(batches)
        self._exchange = exchange

    @property
    def counts(self) -> PacketCounts:
        """As of the last answer; final once the stream has ended."""
        return self._exchange.counts


class _Pump:
    """The feeder and the sender, as tasks that wait on the outbox without blocking the loop."""

    def __init__(self, exchange: Exchange[Any]) -> None:
        self._exchange, self._outbox = exchange, exchange.outbox
        self._changed = asyncio.Event()
        loop = asyncio.get_running_loop()
        self._outbox.on_change = lambda: loop.is_closed() or loop.call_soon_threadsafe(self._changed.set)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    async def feed(self) -> None:
        source, prepare, outbox = self._exchange.source, self._exchange.prepare, self._outbox
        if not isinstance(source, AsyncIterable):
            threading.Thread(target=outbox.feed, args=(source, prepare), daemon=True).start()
            return
        try:
            async for item in source:
                outbox.put(prepare(item))
                await self._until(lambda: outbox.has_room)
        except BaseException as error:
            outbox.finish(error)
        else:
            outbox.finish()

    async def send(self, call: Any, attempt: int) -> None:
        opening = True
        # The reader learns why the call ended.
        with contextlib.suppress(grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError):
            while True:
                await self._until(lambda: self._outbox.ready(attempt))
                if not (batch := self._outbox.take(attempt)):
                    break
                await call.write(self._exchange.request(*batch, opening=opening))
                opening = False
            await call.done_writing()


async def run_exchange(exchange: Exchange[T], attempts: Attempts) -> AsyncGenerator[list[T | FecError], None]:
    pump = _Pump(exchange)
    feeder = asyncio.create_task(pump.feed())
    try:
        while True:
            call = attempts.start(exchange.method)
            sender = asyncio.create_task(pump.send(call, exchange.begin()))
            try:
                async for response in call:
                    attempts.succeeded()
                    yield exchange.receive(response)
                exchange.end()
                break
            except (grpc.RpcError, ConnectionLostError) as failure:
                await asyncio.sleep(exchange.failed(attempts, failure))
            finally:
                call.cancel()
                sender.cancel()
    finally:
        exchange.outbox.close()
        feeder.cancel()
    if exchange.outbox.source_error:
        raise exchange.outbox.source_error


async def run_call(call: Call[T], attempts: Attempts) -> AsyncGenerator[list[T | FecError], None]:
    fresh = True
    while True:
        responses = attempts.start(call.method, call.request)
        try:
            async for response in responses:
                fresh = False
                yield [call.read(response)]
            return
        except grpc.RpcError as failure:
            await asyncio.sleep(attempts.failed(failure, resumable=fresh))
        finally:
            responses.cancel()
