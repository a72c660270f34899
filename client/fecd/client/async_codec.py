"""One code on a server, for the asyncio client."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any, Unpack

from fecd.client import unary
from fecd.client.async_streams import open_stream, run_batch, run_unary
from fecd.client.batch_exchanges import DecodeManyExchange, EncodeManyExchange
from fecd.client.batcher import Batcher, QueuedCall, batchers
from fecd.client.connection import Connection
from fecd.client.inputs import BytesLike
from fecd.client.options import DecodeOptions, EncodeOptions
from fecd.values import DecodeResult, DecodeResults, FecError


class AsyncBoundCodec:
    """One code on a server, as `AsyncClient.codec` gives it. Tasks that await it at once share messages."""

    def __init__(self, client: Connection, code: str, link: str | None, **options: Any) -> None:
        self._route = route = client._route
        self._code = code
        self._encoding, self._decoding = batchers(route, code, {"link": link, **options})
        self._senders: set[asyncio.Task[None]] = set()

    async def encode(self, payload: BytesLike, **options: Unpack[EncodeOptions]) -> bytes:
        """The frame for a payload. A call with options of its own travels alone."""
        if options:
            call = unary.encode(self._code, payload, self._encoding.options | options)
            return await run_unary(call, self._route)
        frame: bytes = await self._in_a_batch(self._encoding, payload)
        return frame

    async def decode(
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
            return await run_unary(call, self._route)
        result: DecodeResult = await self._in_a_batch(self._decoding, frame)
        return result

    async def encode_many(
        self, payloads: Iterable[BytesLike], **options: Unpack[EncodeOptions]
    ) -> list[bytes]:
        """A frame for each payload."""
        exchange = EncodeManyExchange(self._code, payloads, self._encoding.options | options)
        return await run_batch(exchange, self._route)

    async def decode_many(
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
        return await run_batch(exchange, self._route)

    def _in_a_batch(self, batcher: Batcher, data: BytesLike) -> asyncio.Future[Any]:
        answer = asyncio.get_running_loop().create_future()
        batcher.add(data, answer)
        if not batcher.is_sending:
            batcher.is_sending = True
            # On a task of its own, so that a caller who is cancelled leaves the others alone.
            sender = asyncio.create_task(self._send_all(batcher))
            self._senders.add(sender)
            sender.add_done_callback(self._senders.discard)
        return answer

    async def _send_all(self, batcher: Batcher) -> None:
        batch = []
        try:
            while batch := batcher.take():
                try:
                    await self._send(batcher, batch)
                except Exception as error:
                    batcher.fail(batch, error)
                await asyncio.sleep(0)  # those who were answered may call again at once
        finally:
            batcher.is_sending = False
            for call in [*batch, *batcher.waiting]:
                call.answer.cancel()

    async def _send(self, batcher: Batcher, batch: list[QueuedCall]) -> None:
        oldest = batch[0]
        if len(batch) == 1:
            single = batcher.single_call(oldest.data)
            oldest.settle(await run_unary(single, self._route, oldest.deadline))
            return
        exchange = batcher.exchange(_data_of(batch))
        async with open_stream(exchange, self._route, oldest.deadline) as stream:
            for call in batch:
                try:
                    call.settle(await anext(stream))
                except FecError as refusal:
                    if stream.failed:
                        raise
                    call.settle(refusal)


async def _data_of(batch: list[QueuedCall]) -> AsyncIterator[bytes]:
    for call in batch:
        yield call.data
