"""One code on a server, for the blocking client."""

import threading
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, Unpack

from fecd.client import unary
from fecd.client.batch_exchanges import DecodeManyExchange, EncodeManyExchange
from fecd.client.batcher import Batcher, QueuedCall, batchers
from fecd.client.connection import Connection
from fecd.client.inputs import BytesLike
from fecd.client.options import DecodeOptions, EncodeOptions
from fecd.client.sync_streams import open_stream, run_batch, run_unary
from fecd.values import DecodeResult, DecodeResults, FecError


class BoundCodec:
    """One code on a server, as `Client.codec` gives it. Threads that call it at once share messages."""

    def __init__(self, client: Connection, code: str, link: str | None, **options: Any) -> None:
        self._route = route = client._route
        self._code = code
        self._encoding, self._decoding = batchers(route, code, {"link": link, **options})
        self._changed = threading.Condition()

    def encode(self, payload: BytesLike, **options: Unpack[EncodeOptions]) -> bytes:
        """The frame for a payload. A call with options of its own travels alone."""
        if options:
            call = unary.encode(self._code, payload, self._encoding.options | options)
            return run_unary(call, self._route)
        frame: bytes = self._in_a_batch(self._encoding, payload)
        return frame

    def decode(
        self,
        frame: BytesLike,
        *,
        erasures: BytesLike | None = None,
        erased: Iterable[int] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResult:
        """The result for a frame. A call with erasures or options of its own travels alone."""
        if options or erasures is not None or erased is not None:
            call = unary.decode(
                self._code, frame, erasures, erased, self._decoding.options | options
            )
            return run_unary(call, self._route)
        result: DecodeResult = self._in_a_batch(self._decoding, frame)
        return result

    def encode_many(
        self, payloads: Iterable[BytesLike], **options: Unpack[EncodeOptions]
    ) -> list[bytes]:
        """A frame for each payload."""
        exchange = EncodeManyExchange(self._code, payloads, self._encoding.options | options)
        return run_batch(exchange, self._route)

    def decode_many(
        self,
        frames: Iterable[BytesLike],
        *,
        erasures: Iterable[BytesLike | None] | None = None,
        erased: Iterable[Iterable[int] | None] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResults:
        """The results of many frames, as columns."""
        exchange = DecodeManyExchange(
            self._code, frames, erasures, erased, self._decoding.options | options
        )
        return run_batch(exchange, self._route)

    def _in_a_batch(self, batcher: Batcher, data: BytesLike) -> Any:
        """One call's result. Whichever thread finds no batch under way sends the next one."""
        answer: Future[Any] = Future()
        batcher.add(data, answer)
        while True:
            with self._changed:
                self._changed.wait_for(lambda: answer.done() or not batcher.is_sending)
                if answer.done():
                    return answer.result()
                batcher.is_sending = True
                batch = batcher.take()
            try:
                self._send(batcher, batch)
            except FecError as error:
                batcher.fail(batch, error)
            except BaseException:
                batcher.fail(batch, FecError("the thread that sent this call was interrupted"))
                raise
            finally:
                with self._changed:
                    batcher.is_sending = False
                    self._changed.notify_all()

    def _send(self, batcher: Batcher, batch: list[QueuedCall]) -> None:
        oldest = batch[0]
        if len(batch) == 1:
            oldest.settle(run_unary(batcher.single_call(oldest.data), self._route, oldest.deadline))
            return
        exchange = batcher.exchange([call.data for call in batch])
        with open_stream(exchange, self._route, oldest.deadline) as stream:
            for call in batch:
                try:
                    call.settle(next(stream))
                except FecError as refusal:
                    if stream.failed:
                        raise
                    call.settle(refusal)
