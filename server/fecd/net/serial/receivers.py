"""The two places where a gateway's bytes become messages: in this process, or on a server."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import astuple
from operator import add
from typing import TYPE_CHECKING

from fecd.framing import BodyCoder, WatchedDeframer
from fecd.metrics import LineCounter
from fecd.net.serial.closable_queue import ClosableQueue
from fecd.net.serial.counts import READS, GatewayMetrics
from fecd.values import FecError, Flush, Message, MessageCounts

if TYPE_CHECKING:
    from fecd.client import MessageStream

Chunk = bytes | Flush
Deliver = Callable[[Message], object]

_WAITING_READS = 16384
_ANSWER_SECONDS = 2.5
_RETRY_SECONDS = 0.5
_CLOSING_SECONDS = 2.0

_log = logging.getLogger("fecd.serial")


class LocalReceiver:
    """Deframes here, and counts in the gateway's own series."""

    def __init__(
        self, coder: BodyCoder, code_name: str, link: str, metrics: GatewayMetrics, deliver: Deliver
    ) -> None:
        self._deframer = WatchedDeframer(coder)
        self._counter = LineCounter(metrics.messages, self._deframer, code_name, link)
        self._deliver = deliver
        self.counts = MessageCounts()

    def start(self) -> None:
        """Does nothing, as the gateway's reading thread does the work."""

    def take(self, chunk: Chunk) -> None:
        """Takes the next bytes of the line, or the news that it is quiet."""
        if isinstance(chunk, Flush):
            messages = self._deframer.flush(keep_unfinished=chunk.keep_unfinished)
            self.counts = self._counter.publish(0)
        else:
            messages = self._deframer.receive(chunk)
            self.counts = self._counter.publish(len(chunk))
        for message in messages:
            self._deliver(message)

    def close(self) -> None:
        """Delivers what it still holds."""
        self.take(Flush())


class RemoteReceiver:
    """Sends the line's bytes to a server to deframe. They wait here while it is unreachable."""

    def __init__(
        self,
        deframe: "Callable[[Iterator[Chunk]], MessageStream]",
        metrics: GatewayMetrics,
        deliver: Deliver,
        start_thread: Callable[[Callable[[], None]], threading.Thread],
    ) -> None:
        self._deframe = deframe
        self._start_thread = start_thread
        self._metrics = metrics
        self._deliver = deliver
        self._waiting: ClosableQueue[Chunk] = ClosableQueue(_WAITING_READS)
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        # The counts of earlier calls, and the present call: one pair, so that both change at once.
        self._calls: tuple[MessageCounts, MessageStream | None] = MessageCounts(), None
        self._oldest: object = None  # the chunk that was next to be answered, at the last look
        self._oldest_since = 0.0
        metrics.server_up.set_function(self._is_answering)

    @property
    def counts(self) -> MessageCounts:
        """The counts of all its calls, added up."""
        earlier, stream = self._calls
        if stream is None:
            return earlier
        return MessageCounts(*map(add, astuple(earlier), astuple(stream.counts)))

    def start(self) -> None:
        """Opens the first call."""
        self._thread = self._start_thread(self._run)

    def take(self, chunk: Chunk) -> None:
        """Takes the next bytes of the line, or the news that it is quiet."""
        if not self._waiting.put(chunk) and isinstance(chunk, bytes):
            self._metrics.dropped("unreachable", READS)

    def close(self) -> None:
        """Gives the server a moment to answer the rest."""
        self._waiting.close()
        self._closing.set()
        if self._thread:
            self._thread.join(_CLOSING_SECONDS)
        left = list(iter(self._waiting.take, None))
        _, stream = self._calls
        if stream is not None:
            stream.close()
            left += stream.unanswered
        self._metrics.dropped("stopped", READS, sum(isinstance(chunk, bytes) for chunk in left))

    def _is_answering(self) -> bool:
        """Whether a call is open, and no chunk has waited too long for its answer."""
        _, stream = self._calls
        if stream is None:
            return not (self._thread and self._thread.is_alive())
        oldest = next(iter(stream.unanswered), None)
        if oldest is not self._oldest:
            self._oldest = oldest
            self._oldest_since = time.monotonic()
        return oldest is None or time.monotonic() < self._oldest_since + _ANSWER_SECONDS

    def _run(self) -> None:
        while not self._closing.is_set():
            self._call()

    def _call(self) -> None:
        over = threading.Event()
        stream = self._deframe(iter(lambda: self._waiting.take(unless=over.is_set), None))
        self._calls = self.counts, stream
        try:
            for message in stream:
                self._deliver(message)
        except FecError as error:
            over.set()
            _log.warning("cannot use the server; trying again", extra={"cause": str(error)})
            self._closing.wait(_RETRY_SECONDS)
            self._calls = self.counts, None
            self._waiting.put_back(stream.unanswered)
