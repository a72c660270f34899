"""Runs calls and streams for the asyncio client."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Iterator
from typing import Any, Generic, Self, TypeVar, cast

import grpc

from fecd.client.attempts import Attempts
from fecd.client.batch_exchanges import BatchExchange
from fecd.client.errors import ConnectionLostError
from fecd.client.exchange import Counting, Exchange
from fecd.client.route import Route
from fecd.client.sweeps import SplitSweep
from fecd.client.unary import Call
from fecd.values import FecError, Message, MessageCounts, PacketCounts

T = TypeVar("T")
C = TypeVar("C")
Batches = AsyncGenerator[list[T | FecError], None]


class AsyncStream(Generic[T]):
    """An iterator of results for `async for`. It behaves as `Stream` does."""

    def __init__(self, batches: Batches[T], exchange: Exchange[T] | None = None) -> None:
        self._exchange = exchange
        self._batches = batches
        self._results: Iterator[T | FecError] = iter(())
        self._next_batch: asyncio.Future[list[T | FecError] | None] | None = None
        self._failure: BaseException | None = None

    @property
    def failed(self) -> bool:
        """Whether an error has ended the stream, so that reading on is no use."""
        return self._failure is not None

    @property
    def unanswered(self) -> list[Any]:
        """After a failure: what it took from its input and never answered, oldest first."""
        return self._exchange.unanswered if self._exchange else []

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        result = next(self._results, None)
        while result is None:
            self._results = iter(await self._receive_batch())
            result = next(self._results, None)
        if isinstance(result, FecError):
            raise result
        return result

    async def _receive_batch(self) -> list[T | FecError]:
        if self._failure:
            raise self._failure.with_traceback(None)
        if self._next_batch is None:
            # On a task of its own, so that a caller's timeout leaves the stream whole.
            self._next_batch = asyncio.ensure_future(anext(self._batches, None))
        waiting = self._next_batch
        await asyncio.wait([waiting])
        closed_meanwhile = self._next_batch is not waiting
        if closed_meanwhile:
            raise StopAsyncIteration
        self._next_batch = None
        try:
            batch = waiting.result()
        except BaseException as error:
            self._failure = error
            raise
        if batch is None:
            raise StopAsyncIteration
        return batch

    async def aclose(self) -> None:
        """Cancels the call. A task that is waiting for a result sees the stream end."""
        waiting = self._next_batch
        self._next_batch = None
        if waiting:
            waiting.cancel()
            await asyncio.gather(waiting, return_exceptions=True)
        await self._batches.aclose()

    def __del__(self) -> None:
        waiting = self._next_batch
        if waiting and not waiting.get_loop().is_closed():
            waiting.get_loop().call_soon_threadsafe(waiting.cancel)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


class _CountedStream(AsyncStream[T], Generic[T, C]):
    @property
    def counts(self) -> C:
        """The counts as of the last answer. They are final once the stream has ended."""
        return cast("Counting[C]", self._exchange).counts


class AsyncPacketStream(_CountedStream[bytes, PacketCounts]):
    """The packets that `recover` gives, with the receiver's counts."""


class AsyncMessageStream(_CountedStream[Message, MessageCounts]):
    """The messages that `deframe` gives, with the deframer's counts."""


async def run_unary(call: Call[T], route: Route, deadline: float | None = None) -> T:
    """Makes a call that has one response, on as many servers as it takes."""
    attempts = Attempts(route, deadline=deadline or route.deadline(), link=call.link)
    while True:
        try:
            if call.safe_to_repeat and attempts.channels.has_alternatives:
                response = await _wait_unless_silent(call, attempts)
            else:
                response = await attempts.start(call.method, call.request)
        except (grpc.RpcError, ConnectionLostError) as failure:
            if call.was_done(attempts, failure):
                return call.read(None)
            if older := call.older_form(attempts, failure):
                call = older
            else:
                await asyncio.sleep(attempts.failed(failure))
        else:
            attempts.succeeded()
            return call.read(response)


async def _wait_unless_silent(call: Call[T], attempts: Attempts) -> Any:
    pending = attempts.start_in_background(call.method, call.request)
    try:
        while True:
            await asyncio.wait([pending], timeout=attempts.channels.silence_seconds)
            if pending.done():
                return pending.result()
            if attempts.should_move():
                raise attempts.silence()
    finally:
        pending.cancel()


class _Pump:
    """Moves items from the source to the outbox, and from the outbox to the call."""

    def __init__(self, exchange: Exchange[Any]) -> None:
        self._exchange = exchange
        self._outbox = exchange.outbox
        self._changed = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._outbox.on_change = self._wake

    async def feed(self) -> None:
        """Reads the caller's items. Their errors reach the caller through the outbox."""
        source = self._exchange.source
        prepare = self._exchange.prepare
        if not isinstance(source, AsyncIterable):
            self._exchange.feed_from_a_thread()
            return
        try:
            async for item in source:
                self._outbox.put(prepare(item))
                await self._until(lambda: self._outbox.has_room)
        except BaseException as error:
            self._outbox.finish(error)
        else:
            self._outbox.finish()

    async def send(self, call: Any, attempt: int) -> None:
        """Writes the requests of one attempt. If this fails, it ends the call."""
        opening = True
        try:
            while True:
                await self._until(lambda: self._outbox.ready(attempt))
                batch = self._outbox.take(attempt)
                if batch is None:
                    break
                await call.write(self._exchange.request(*batch, opening=opening))
                opening = False
            await call.done_writing()
        except (grpc.RpcError, grpc.aio.BaseError, asyncio.InvalidStateError):
            pass  # the call has ended, and its reader learns why
        except Exception:
            call.cancel()
            raise

    def _wake(self) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._changed.set)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()


def open_stream(
    exchange: Exchange[T], route: Route, deadline: float | None = None
) -> AsyncStream[T]:
    """The results of an exchange."""
    attempts = Attempts(route, deadline=deadline, link=exchange.link)
    return AsyncStream(run_exchange(exchange, attempts), exchange)


async def run_batch(exchange: BatchExchange[T], route: Route) -> T:
    """The whole result of `encode_many` or `decode_many`."""
    async with open_stream(exchange, route, route.deadline()) as parts:
        return exchange.joined([part async for part in parts])


async def run_exchange(exchange: Exchange[T], attempts: Attempts) -> Batches[T]:
    """Runs a two-way stream, and resumes it on another server where that is possible."""
    pump = _Pump(exchange)
    feeder = asyncio.create_task(pump.feed())
    try:
        while True:
            try:
                async with contextlib.aclosing(_try_exchange(exchange, attempts, pump)) as batches:
                    async for batch in batches:
                        yield batch
                break
            except (grpc.RpcError, ConnectionLostError) as failure:
                await asyncio.sleep(exchange.failed(attempts, failure))
    finally:
        exchange.outbox.close()
        feeder.cancel()
    if exchange.outbox.source_error:
        raise exchange.outbox.source_error


async def _try_exchange(exchange: Exchange[T], attempts: Attempts, pump: _Pump) -> Batches[T]:
    call = attempts.start(exchange.method)

    async def cancel_if_silent() -> None:
        while attempts.channels.has_alternatives:
            await asyncio.sleep(attempts.channels.silence_seconds)
            if exchange.is_stalled() and attempts.should_move():
                call.cancel()

    sender = asyncio.create_task(pump.send(call, exchange.begin(attempts)))
    # When a write fails because the server has ended the call, gRPC replaces the server's status
    # with INTERNAL. Cancelling the write as soon as the status is known keeps the true cause.
    call.add_done_callback(lambda _: sender.cancel())
    watcher = asyncio.create_task(cancel_if_silent())
    try:
        exchange.learn_limit(attempts, await call.initial_metadata())
        async for response in call:
            attempts.succeeded()
            yield exchange.receive(response)
        exchange.end()
    except asyncio.CancelledError:
        # gRPC raises this for a cancelled call too, which is no order to end this task.
        task = asyncio.current_task()
        if task and task.cancelling():
            raise
        if sender.done() and not sender.cancelled():
            sender.result()
        raise attempts.silence() from None
    finally:
        call.cancel()
        sender.cancel()
        watcher.cancel()


async def run_reports(call: Call[T], attempts: Attempts) -> Batches[T]:
    """Runs a call with one request and many responses. It starts again only if none has come."""
    answered = False
    while True:
        responses = attempts.start(call.method, call.request)
        try:
            async for response in responses:
                answered = True
                yield [call.read(response)]
            return
        except grpc.RpcError as failure:
            await asyncio.sleep(attempts.failed(failure, resumable=not answered))
        finally:
            responses.cancel()


async def run_split_sweep(sweep: SplitSweep[T], streams: list[AsyncStream[Any]]) -> Batches[T]:
    """Reads each point from the stream whose turn it is."""
    try:
        # Reading a first report is what starts each call.
        unread = {turn: await anext(stream, None) for turn, stream in enumerate(streams)}
        for turn in sweep.turns:
            point = None
            while not (point and point.done):
                response = unread.pop(turn, None) or await anext(streams[turn], None)
                if response is None:
                    raise FecError("a server ended its share of the sweep early")
                point = sweep.own_point(turn, response)
                if point:
                    yield [point]
    finally:
        for stream in streams:
            await stream.aclose()
