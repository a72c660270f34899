"""One code on a server, for the blocking client."""

import threading
from collections.abc import Iterable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, Unpack

from fecd.client import unary
from fecd.client.connection import link_metadata
from fecd.client.gathering import Gathering, Waiting, checked, gatherings, settle
from fecd.client.inputs import BytesLike
from fecd.client.options import DecodeOptions, EncodeOptions
from fecd.values import DecodeResult, DecodeResults, FecError

if TYPE_CHECKING:
    from fecd.client.sync_client import Client


class BoundCodec:
    """One code on a server, as `Client.codec` gives it. Threads that call it at once share messages."""

    def __init__(self, client: "Client", code: str, link: str | None) -> None:
        link_metadata(link)
        self._client = client
        self._code = code
        self._link: Any = {"link": link}
        self._encoding, self._decoding = gatherings(code, self._link)
        self._changed = threading.Condition()

    def encode(self, payload: BytesLike, **options: Unpack[EncodeOptions]) -> bytes:
        """The frame for a payload. A call with options travels alone."""
        if options:
            return self._client.encode(self._code, payload, **options)
        frame: bytes = self._together(self._encoding, checked("payload", payload))
        return frame

    def decode(
        self,
        frame: BytesLike,
        *,
        erasures: BytesLike | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResult:
        """The result for a frame. A call with erasures or options travels alone."""
        if options or erasures is not None:
            return self._client.decode(self._code, frame, erasures=erasures, **self._link | options)
        result: DecodeResult = self._together(self._decoding, checked("frame", frame))
        return result

    def encode_many(
        self, payloads: Iterable[BytesLike], **options: Unpack[EncodeOptions]
    ) -> list[bytes]:
        """A frame for each payload."""
        return self._client.encode_many(self._code, payloads, **options)

    def decode_many(
        self,
        frames: Iterable[BytesLike],
        *,
        erasures: Iterable[BytesLike | None] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResults:
        """The results of many frames, as columns."""
        return self._client.decode_many(
            self._code, frames, erasures=erasures, **self._link | options
        )

    def _send(self, way: Gathering[Any], batch: list[Waiting[Any]]) -> None:
        """Settles every call. One alone is quickest as a plain call."""
        if len(batch) == 1:
            [(data, answer)] = batch
            is_encoding = way is self._encoding
            call: unary.Call[Any] = (
                unary.encode(self._code, data, {})
                if is_encoding
                else unary.decode(self._code, data, None, self._link)
            )
            settle(answer, self._client._call(call))
            return
        exchange = way.exchange([each.data for each in batch])
        with self._client._exchange(exchange, timed=True) as stream:
            for call_waiting in batch:
                try:
                    settle(call_waiting.answer, next(stream))
                except FecError as error:
                    settle(call_waiting.answer, error)

    def _together(self, way: Gathering[Future[Any]], data: bytes) -> Any:
        """Whichever thread finds no batch under way carries the next one."""
        answer: Future[Any] = Future()
        way.waiting.append(Waiting(data, answer))
        while True:
            with self._changed:
                self._changed.wait_for(lambda: answer.done() or not way.is_travelling)
                if answer.done():
                    return answer.result()
                way.is_travelling = True
                batch = way.take()
            self._carry(way, batch)

    def _carry(self, way: Gathering[Any], batch: list[Waiting[Any]]) -> None:
        failure = FecError("the thread that carried this call was interrupted")
        try:
            self._send(way, batch)
        except FecError as error:
            failure = error
        finally:
            for call in batch:
                settle(call.answer, failure)
            with self._changed:
                way.is_travelling = False
                self._changed.notify_all()
