"""Runs streams for the blocking client."""

import itertools
import threading
import time
from collections.abc import Generator, Iterator
from typing import Any, Generic, Self, TypeVar

import grpc

from fecd.client.connection import Attempts
from fecd.client.errors import ConnectionLostError, FecError
from fecd.client.exchanges import Exchange
from fecd.client.packet_exchanges import RecoverExchange
from fecd.client.results import PacketCounts
from fecd.client.unary import Call

T = TypeVar("T")


class Stream(Generic[T]):
    """An iterator of results. Closing it, or dropping it, cancels the call.

    Where one payload is refused, `next` raises in its turn, and the stream can still be read on.
    """

    def __init__(self, batches: Generator[list[T | FecError], None, None]) -> None:
        self._batches = batches
        self._results: Iterator[T | FecError] = itertools.chain.from_iterable(batches)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        try:
            result = next(self._results)
        except Exception:
            raise
        except BaseException:
            # Ctrl-C has ended the call. Reading on must not look like the proper end.
            self._results = iter([FecError("the stream was interrupted, and its remaining results are lost")])
            raise
        if isinstance(result, FecError):
            raise result
        return result

    def close(self) -> None:
        self._batches.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class PacketStream(Stream[bytes]):
    """Packets, with the receiver's counts."""

    def __init__(self, batches: Generator[list[bytes | FecError], None, None], exchange: RecoverExchange) -> None:
        super().__init__(batches)
        self._exchange = exchange

    @property
    def counts(self) -> PacketCounts:
        """As of the last answer; final once the stream has ended."""
        return self._exchange.counts


def run_exchange(exchange: Exchange[T], attempts: Attempts) -> Generator[list[T | FecError], None, None]:
    outbox = exchange.outbox

    def requests(attempt: int) -> Iterator[Any]:
        opening = True
        while batch := outbox.take(attempt):
            yield exchange.request(*batch, opening=opening)
            opening = False

    threading.Thread(target=outbox.feed, args=(exchange.source, exchange.prepare), daemon=True).start()
    try:
        while True:
            responses = attempts.start(exchange.method, requests(exchange.begin()))
            try:
                for response in responses:
                    attempts.succeeded()
                    yield exchange.receive(response)
                exchange.end()
                break
            except (grpc.RpcError, ConnectionLostError) as failure:
                time.sleep(exchange.failed(attempts, failure))
            finally:
                responses.cancel()
    finally:
        outbox.close()
    if outbox.source_error:
        raise outbox.source_error


def run_call(call: Call[T], attempts: Attempts) -> Generator[list[T | FecError], None, None]:
    """One request with many responses. It starts again only if none has come."""
    fresh = True
    while True:
        responses = attempts.start(call.method, call.request)
        try:
            for response in responses:
                fresh = False
                yield [call.read(response)]
            return
        except grpc.RpcError as failure:
            time.sleep(attempts.failed(failure, resumable=fresh))
        finally:
            responses.cancel()
