"""One code on a server, for the asyncio client."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import TYPE_CHECKING, Any, Unpack

from fecd.client import unary
from fecd.client.connection import link_metadata
from fecd.client.gathering import Gathering, Waiting, checked, gatherings, settle
from fecd.client.inputs import BytesLike
from fecd.client.options import DecodeOptions, EncodeOptions
from fecd.values import DecodeResult, DecodeResults, FecError

if TYPE_CHECKING:
    from fecd.client.async_client import AsyncClient


class AsyncBoundCodec:
    """One code on a server, as `AsyncClient.codec` gives it. Tasks that await it at once share messages."""

    def __init__(self, client: "AsyncClient", code: str, link: str | None) -> None:
        link_metadata(link)
        self._client = client
        self._code = code
        self._link: Any = {"link": link}
        self._encoding, self._decoding = gatherings(code, self._link)
        self._carriers: set[asyncio.Task[None]] = set()

    async def encode(self, payload: BytesLike, **options: Unpack[EncodeOptions]) -> bytes:
        """The frame for a payload. A call with options travels alone."""
        if options:
            return await self._client.encode(self._code, payload, **options)
        frame: bytes = await self._together(self._encoding, checked("payload", payload))
        return frame

    async def decode(
        self,
        frame: BytesLike,
        *,
        erasures: BytesLike | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResult:
        """The result for a frame. A call with erasures or options travels alone."""
        if options or erasures is not None:
            return await self._client.decode(
                self._code, frame, erasures=erasures, **self._link | options
            )
        result: DecodeResult = await self._together(self._decoding, checked("frame", frame))
        return result

    async def encode_many(
        self, payloads: Iterable[BytesLike], **options: Unpack[EncodeOptions]
    ) -> list[bytes]:
        """A frame for each payload."""
        return await self._client.encode_many(self._code, payloads, **options)

    async def decode_many(
        self,
        frames: Iterable[BytesLike],
        *,
        erasures: Iterable[BytesLike | None] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResults:
        """The results of many frames, as columns."""
        return await self._client.decode_many(
            self._code, frames, erasures=erasures, **self._link | options
        )

    async def _send(self, way: Gathering[Any], batch: list[Waiting[Any]]) -> None:
        """Settles every call. One alone is quickest as a plain call."""
        if len(batch) == 1:
            [(data, answer)] = batch
            is_encoding = way is self._encoding
            call: unary.Call[Any] = (
                unary.encode(self._code, data, {})
                if is_encoding
                else unary.decode(self._code, data, None, self._link)
            )
            settle(answer, await self._client._call(call))
            return
        exchange = way.exchange(_each_of(batch))
        async with self._client._exchange(exchange, timed=True) as stream:
            for call_waiting in batch:
                try:
                    settle(call_waiting.answer, await anext(stream))
                except FecError as error:
                    settle(call_waiting.answer, error)

    def _together(self, way: Gathering[asyncio.Future[Any]], data: bytes) -> asyncio.Future[Any]:
        answer = asyncio.get_running_loop().create_future()
        way.waiting.append(Waiting(data, answer))
        if not way.is_travelling:
            way.is_travelling = True
            # On a task of its own, so that a caller who is cancelled leaves the others alone.
            carrier = asyncio.create_task(self._carry(way))
            self._carriers.add(carrier)
            carrier.add_done_callback(self._carriers.discard)
        return answer

    async def _carry(self, way: Gathering[Any]) -> None:
        batch = []
        try:
            while way.waiting:
                batch = way.take()
                try:
                    if batch:
                        await self._send(way, batch)
                except Exception as error:
                    for call in batch:
                        settle(call.answer, error)
                await asyncio.sleep(0)  # those who were answered may call again at once
        finally:
            way.is_travelling = False
            for call in [*batch, *way.waiting]:
                call.answer.cancel()


async def _each_of(batch: list[Waiting[Any]]) -> AsyncIterator[bytes]:
    for call in batch:
        yield call.data
