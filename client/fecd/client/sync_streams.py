"""Runs calls and streams for the blocking client."""

import contextlib
import itertools
import threading
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any, Generic, Self, TypeVar, cast

import grpc

from fecd.client.attempts import Attempts, cancel_call
from fecd.client.batch_exchanges import BatchExchange
from fecd.client.errors import ConnectionLostError
from fecd.client.exchange import Counting, Exchange
from fecd.client.route import Route
from fecd.client.sweeps import SplitSweep
from fecd.client.unary import Call
from fecd.values import FecError, Message, MessageCounts, PacketCounts

T = TypeVar("T")
C = TypeVar("C")
Batches = Generator[list[T | FecError], None, None]


class Stream(Generic[T]):
    """An iterator of results. Closing it, or dropping it, cancels the call.

    If the server refuses one payload, `next` raises in that payload's turn, and you can read on.
    If the whole stream fails, `failed` turns true, and every later `next` raises the same error.
    """

    def __init__(
        self,
        batches: Batches[T],
        cancel: Callable[[], None] = lambda: None,
        exchange: Exchange[T] | None = None,
    ) -> None:
        self._exchange = exchange
        self._batches = batches
        self._cancel = cancel
        self._results: Iterator[T | FecError] = itertools.chain.from_iterable(batches)
        self._failure: Exception | None = None
        self._closed = False

    @property
    def failed(self) -> bool:
        """Whether an error has ended the stream, so that reading on is no use."""
        return self._failure is not None

    @property
    def unanswered(self) -> list[Any]:
        """After a failure: what it took from its input and never answered, oldest first."""
        return self._exchange.unanswered if self._exchange else []

    def remaining(self) -> Iterator[Any]:
        """After a failure: the input for a new stream that carries on from this one.

        It gives what is `unanswered`, and then the rest of the input, even if a read of that was
        still waiting when the stream failed.
        """
        return self._exchange.remaining() if self._exchange else iter(())

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        if self._failure:
            raise self._failure.with_traceback(None)
        try:
            result = next(self._results)
        except StopIteration:
            raise
        except Exception as error:
            if self._closed:
                raise StopIteration from None
            self._failure = error
            raise
        except BaseException:
            self._failure = FecError(
                "the stream was interrupted, and its remaining results are lost"
            )
            raise
        if isinstance(result, FecError):
            raise result
        return result

    def close(self) -> None:
        """Cancels the call. A thread that is waiting for a result sees the stream end."""
        self._closed = True
        self._cancel()
        # If another thread is inside the generator, the cancelled call ends it there.
        with contextlib.suppress(ValueError):
            self._batches.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _CountedStream(Stream[T], Generic[T, C]):
    def __init__(
        self, batches: Batches[T], exchange: Exchange[T], cancel: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(batches, cancel, exchange)

    @property
    def counts(self) -> C:
        """The counts as of the last answer. They are final once the stream has ended."""
        return cast("Counting[C]", self._exchange).counts


class PacketStream(_CountedStream[bytes, PacketCounts]):
    """The packets that `recover` gives, with the receiver's counts."""


class MessageStream(_CountedStream[Message, MessageCounts]):
    """The messages that `deframe` gives, with the deframer's counts."""


def run_unary(call: Call[T], route: Route, deadline: float | None = None) -> T:
    """Makes a call that has one response, on as many servers as it takes."""
    attempts = Attempts(route, deadline=deadline or route.deadline(), link=call.link)
    while True:
        try:
            if call.safe_to_repeat and attempts.channels.has_alternatives:
                response = _wait_unless_silent(call, attempts)
            else:
                response = attempts.start(call.method, call.request)
        except (grpc.RpcError, ConnectionLostError) as failure:
            if call.was_done(attempts, failure):
                return call.read(None)
            if older := call.older_form(attempts, failure):
                call = older
            else:
                time.sleep(attempts.failed(failure))
        else:
            attempts.succeeded()
            return call.read(response)


def _wait_unless_silent(call: Call[T], attempts: Attempts) -> Any:
    pending = attempts.start_in_background(call.method, call.request)
    try:
        while True:
            with contextlib.suppress(grpc.FutureTimeoutError):
                return pending.result(attempts.channels.silence_seconds)
            if attempts.should_move():
                raise attempts.silence()
    finally:
        pending.cancel()


def open_stream(exchange: Exchange[T], route: Route, deadline: float | None = None) -> Stream[T]:
    """The results of an exchange."""
    attempts = Attempts(route, deadline=deadline, link=exchange.link)
    return Stream(run_exchange(exchange, attempts), attempts.cancel, exchange)


def run_batch(exchange: BatchExchange[T], route: Route) -> T:
    """The whole result of `encode_many` or `decode_many`."""
    with open_stream(exchange, route, route.deadline()) as parts:
        return exchange.joined(list(parts))


def run_exchange(exchange: Exchange[T], attempts: Attempts) -> Batches[T]:
    """Runs a two-way stream, and resumes it on another server where that is possible."""
    outbox = exchange.outbox
    exchange.feed_from_a_thread()
    try:
        while True:
            try:
                yield from _try_exchange(exchange, attempts)
                break
            except (grpc.RpcError, ConnectionLostError) as failure:
                time.sleep(exchange.failed(attempts, failure))
    finally:
        outbox.close()
    if outbox.source_error:
        raise outbox.source_error


def _try_exchange(exchange: Exchange[T], attempts: Attempts) -> Batches[T]:
    requests = _requests(exchange, exchange.begin(attempts))
    responses = attempts.start_stream(exchange.method, requests)
    over = threading.Event()

    def cancel_if_silent() -> None:
        try:
            while not over.wait(attempts.channels.silence_seconds):
                if exchange.is_stalled() and attempts.should_move():
                    return
        finally:
            responses.cancel()  # after a failure here too, so that the stream is never unwatched

    if attempts.channels.has_alternatives:
        threading.Thread(target=cancel_if_silent, name="fecd stream watch", daemon=True).start()
    try:
        exchange.learn_limit(attempts, responses.initial_metadata())
        for response in responses:
            attempts.succeeded()
            yield exchange.receive(response)
        exchange.end()
    finally:
        over.set()
        responses.cancel()


def _requests(exchange: Exchange[Any], attempt: int) -> Iterator[Any]:
    opening = True
    while True:
        batch = exchange.outbox.take(attempt)
        if batch is None:
            return
        yield exchange.request(*batch, opening=opening)
        opening = False


def run_reports(call: Call[T], attempts: Attempts) -> Batches[T]:
    """Runs a call with one request and many responses. It starts again only if none has come."""
    answered = False
    while True:
        responses = attempts.start_stream(call.method, call.request)
        try:
            for response in responses:
                answered = True
                yield [call.read(response)]
            return
        except grpc.RpcError as failure:
            time.sleep(attempts.failed(failure, resumable=not answered))
        finally:
            cancel_call(responses)


def run_split_sweep(sweep: SplitSweep[T], streams: list[Stream[Any]]) -> Batches[T]:
    """Reads each point from the stream whose turn it is."""
    try:
        # Reading a first report is what starts each call.
        started = [itertools.chain(list(itertools.islice(each, 1)), each) for each in streams]
        for turn in sweep.turns:
            for response in started[turn]:
                point = sweep.own_point(turn, response)
                if point:
                    yield [point]
                    if point.done:
                        break
            else:
                raise FecError("a server ended its share of the sweep early")
    finally:
        for stream in streams:
            stream.close()
