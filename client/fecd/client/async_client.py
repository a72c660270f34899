"""The asyncio client."""

import asyncio
from collections.abc import AsyncIterable, Iterable, Sequence
from typing import Any, Self, TypeVar, Unpack

import grpc

from fecd.client import exchanges, unary
from fecd.client.async_streams import AsyncPacketStream, AsyncStream, run_exchange, run_reports, run_unary
from fecd.client.attempts import Attempts
from fecd.client.connection import Connection
from fecd.client.errors import FecError
from fecd.client.inputs import (
    BytesLike,
    DecodeOptions,
    EncodeOptions,
    Flush,
    GroupOptions,
    ProtectOptions,
    RecoverOptions,
    SetModel,
    SimulateGroupsOptions,
    SimulateOptions,
    SoftOptions,
    Word,
)
from fecd.client.packet_exchanges import ProtectExchange, RecoverExchange
from fecd.client.replicas import Replicas
from fecd.client.results import (
    Analysis,
    Code,
    DecodeResult,
    GroupRecommendation,
    GroupSimulationPoint,
    ProxyCounts,
    ProxyModels,
    Received,
    Recommendation,
    SimulationPoint,
)

T = TypeVar("T")
Source = Iterable[T] | AsyncIterable[T]


class AsyncClient(Connection):
    """`Client`'s methods, for one asyncio loop at a time. Streams also take async iterables."""

    _grpc = grpc.aio
    _loop: asyncio.AbstractEventLoop | None = None

    async def encode(self, code: str, payload: BytesLike, **options: Unpack[EncodeOptions]) -> bytes:
        return await self._call(unary.encode(code, payload, options))

    async def decode(
        self, code: str, frame: BytesLike, *, erasures: BytesLike | None = None, **options: Unpack[DecodeOptions]
    ) -> DecodeResult:
        return await self._call(unary.decode(code, frame, erasures, options))

    async def decode_soft(self, code: str, llrs: Iterable[float], **options: Unpack[SoftOptions]) -> DecodeResult:
        return await self._call(unary.decode_soft(code, llrs, options))

    def encode_stream(
        self, code: str, payloads: Source[BytesLike], **options: Unpack[EncodeOptions]
    ) -> AsyncStream[bytes]:
        return self._exchange(exchanges.EncodeExchange(code, payloads, options))

    def decode_stream(
        self,
        code: str,
        frames: Source[BytesLike | tuple[BytesLike, BytesLike | None]],
        **options: Unpack[DecodeOptions],
    ) -> AsyncStream[DecodeResult]:
        return self._exchange(exchanges.DecodeExchange(code, frames, options))

    def decode_soft_stream(
        self, code: str, frames: Source[Iterable[float]], **options: Unpack[SoftOptions]
    ) -> AsyncStream[DecodeResult]:
        return self._exchange(exchanges.SoftExchange(code, frames, options))

    def protect(self, packets: Source[BytesLike | Flush], **options: Unpack[ProtectOptions]) -> AsyncStream[bytes]:
        return self._exchange(ProtectExchange(packets, options))

    def recover(self, datagrams: Source[BytesLike], **options: Unpack[RecoverOptions]) -> AsyncPacketStream:
        exchange = RecoverExchange(datagrams, options)
        return AsyncPacketStream(run_exchange(exchange, Attempts(self, timed=False)), exchange)

    def transmit(
        self, model: str, frames: Source[BytesLike | SetModel], *, seed: int | None = None
    ) -> AsyncStream[Received]:
        return self._exchange(exchanges.TransmitExchange(model, frames, seed))

    def simulate(
        self, codes: str | Iterable[str], model: str, **options: Unpack[SimulateOptions]
    ) -> AsyncStream[SimulationPoint]:
        return self._reports(unary.simulate(codes, model, options))

    def simulate_groups(
        self, groups: str | Iterable[str], model: str, **options: Unpack[SimulateGroupsOptions]
    ) -> AsyncStream[GroupSimulationPoint]:
        return self._reports(unary.simulate_groups(groups, model, options))

    async def recommend(self, bit_error_rate: float, frame_size: int, target: float) -> list[Recommendation]:
        return await self._call(unary.recommend(bit_error_rate, frame_size, target))

    async def recommend_groups(
        self, loss: float, target: float, **options: Unpack[GroupOptions]
    ) -> list[GroupRecommendation]:
        return await self._call(unary.recommend_groups(loss, target, options))

    async def list_codes(self) -> list[Code]:
        return await self._call(unary.list_codes())

    async def get_code(self, code: str) -> Code:
        return await self._call(unary.get_code(code))

    async def register_code(
        self,
        name: str,
        *,
        generator: Sequence[Word] | None = None,
        parity_check: Sequence[Word] | None = None,
        spec: str | None = None,
        offset: Word | None = None,
    ) -> Code:
        return await self._call(unary.register_code(name, generator, parity_check, spec, offset))

    async def delete_code(self, name: str) -> None:
        await self._call(unary.delete_code(name))

    async def analyze_code(self, code: str, *, bit_error_rates: Iterable[float] = ()) -> Analysis:
        return await self._call(unary.analyze_code(code, bit_error_rates))

    async def set_model(self, model: str, direction: str | None = None) -> ProxyModels:
        return await self._call(unary.set_model(model, direction))

    async def proxy_counts(self) -> ProxyCounts:
        return await self._call(unary.proxy_counts())

    async def health(self) -> bool:
        return await self._call(unary.health())

    async def close(self) -> None:
        for channel in self._mark_closed():
            await channel.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _call(self, call: unary.Call[T]) -> T:
        return await run_unary(call, Attempts(self, timed=True))

    def _reports(self, call: unary.Call[T]) -> AsyncStream[T]:
        return AsyncStream(run_reports(call, Attempts(self, timed=False)))

    def _exchange(self, exchange: exchanges.Exchange[T]) -> AsyncStream[T]:
        return AsyncStream(run_exchange(exchange, Attempts(self, timed=False)))

    def _replicas(self) -> Replicas:
        loop = asyncio.get_running_loop()
        if loop is not self._loop:
            if self._loop and not self._loop.is_closed():
                raise FecError("this AsyncClient is in use on another event loop; make one for each loop")
            self._loop = loop
            self._opened = None
        return super()._replicas()

    def _start_in_background(self, method: Any, request: Any, **options: Any) -> Any:
        future = asyncio.ensure_future(method(request, **options))
        # Nobody may look at a late health check, and asyncio would then log its failure.
        future.add_done_callback(lambda done: done.cancelled() or done.exception())
        return future

    def _discard_channel(self, channel: Any) -> None:
        self._closing = asyncio.ensure_future(channel.close())
