"""The asyncio client."""

from collections.abc import AsyncIterable, Iterable, Sequence
from typing import Self, TypeVar, Unpack

from fecd.client import exchanges, unary
from fecd.client.async_codec import AsyncBoundCodec
from fecd.client.async_streams import (
    AsyncMessageStream,
    AsyncPacketStream,
    AsyncStream,
    open_stream,
    run_batch,
    run_exchange,
    run_reports,
    run_split_sweep,
    run_unary,
)
from fecd.client.attempts import Attempts
from fecd.client.batch_exchanges import DecodeManyExchange, EncodeManyExchange
from fecd.client.channels import AsyncChannels
from fecd.client.connection import Connection
from fecd.client.inputs import BytesLike, Word
from fecd.client.message_exchanges import DeframeExchange, FrameExchange, SoftDeframeExchange
from fecd.client.options import (
    BoundOptions,
    DecodeOptions,
    DeframeOptions,
    EncodeOptions,
    ExportOptions,
    FrameOptions,
    GroupOptions,
    ProtectOptions,
    RecommendOptions,
    RecoverOptions,
    SetModel,
    SimulateGroupsOptions,
    SimulateOptions,
    SoftOptions,
    WindowOptions,
)
from fecd.client.packet_exchanges import ProtectExchange, RecoverExchange
from fecd.client.results import (
    Analysis,
    Code,
    ExportedCode,
    GroupSimulationPoint,
    ProxyModels,
    Received,
    SimulationPoint,
)
from fecd.client.sweeps import SplitSweep
from fecd.values import (
    DecodeResult,
    DecodeResults,
    Direction,
    Flush,
    GroupRecommendation,
    Identification,
    Message,
    ProxyCounts,
    Recommendation,
    WindowRecommendation,
)

T = TypeVar("T")
Source = Iterable[T] | AsyncIterable[T]


class AsyncClient(Connection):
    """The methods of `Client` for asyncio, with the same options, results and errors.

    Use it on one event loop at a time. Its streams also take async iterables.

    >>> import asyncio
    >>> from fecd.server import embedded
    >>> async def round_trip(address):
    ...     async with AsyncClient(address) as fec:
    ...         frames = fec.encode_stream("golay-24-12", [b"a", b"b"])
    ...         return [result.payload async for result in fec.decode_stream("golay-24-12", frames)]
    >>> with embedded() as address:
    ...     asyncio.run(round_trip(address))
    [b'a', b'b']
    """

    _channels_type = AsyncChannels

    async def encode(
        self, code: str, payload: BytesLike, **options: Unpack[EncodeOptions]
    ) -> bytes:
        """The frame for a payload. `EncodeOptions` lists the options.

        See `Client.encode`.
        """
        return await run_unary(unary.encode(code, payload, options), self._route)

    async def decode(
        self,
        code: str,
        frame: BytesLike,
        *,
        erasures: BytesLike | None = None,
        erased: Iterable[int] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResult:
        """Decodes a frame. Damage is a result, not an error.

        See `Client.decode`.
        """
        return await run_unary(unary.decode(code, frame, erasures, erased, options), self._route)

    async def decode_soft(
        self, code: str, llrs: Iterable[float], **options: Unpack[SoftOptions]
    ) -> DecodeResult:
        """Decodes one log-likelihood ratio for each bit of a frame. Positive means 0.

        See `Client.decode_soft`.
        """
        return await run_unary(unary.decode_soft(code, llrs, options), self._route)

    async def encode_many(
        self, code: str, payloads: Iterable[BytesLike], **options: Unpack[EncodeOptions]
    ) -> list[bytes]:
        """A frame for each payload.

        See `Client.encode_many`.
        """
        return await run_batch(EncodeManyExchange(code, payloads, options), self._route)

    async def decode_many(
        self,
        code: str,
        frames: Iterable[BytesLike],
        *,
        erasures: Iterable[BytesLike | None] | None = None,
        erased: Iterable[Iterable[int] | None] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResults:
        """The results of many frames, as columns.

        See `Client.decode_many`.
        """
        exchange = DecodeManyExchange(code, frames, erasures, erased, options)
        return await run_batch(exchange, self._route)

    def codec(
        self, code: str, *, link: str | None = None, **options: Unpack[BoundOptions]
    ) -> AsyncBoundCodec:
        """One code on this client's server, with a `Codec`'s methods.

        `options` hold for all its calls. Calls that overlap share messages.
        """
        return AsyncBoundCodec(self, code, link, **options)

    def encode_stream(
        self, code: str, payloads: Source[BytesLike], **options: Unpack[EncodeOptions]
    ) -> AsyncStream[bytes]:
        """One frame for each payload, in order. It resumes on another server if its own fails.

        See `Client.encode_stream`.
        """
        return open_stream(exchanges.EncodeExchange(code, payloads, options), self._route)

    def decode_stream(
        self,
        code: str,
        frames: Source[BytesLike | tuple[BytesLike, BytesLike | list[int] | None]],
        **options: Unpack[DecodeOptions],
    ) -> AsyncStream[DecodeResult]:
        """One result for each frame, or for each pair of a frame and its erasures. It resumes too.

        See `Client.decode_stream`.
        """
        return open_stream(exchanges.DecodeExchange(code, frames, options), self._route)

    def decode_soft_stream(
        self, code: str, frames: Source[Iterable[float]], **options: Unpack[SoftOptions]
    ) -> AsyncStream[DecodeResult]:
        """One result for each frame's log-likelihood ratios. It resumes too.

        See `Client.decode_soft_stream`.
        """
        return open_stream(exchanges.SoftExchange(code, frames, options), self._route)

    def protect(
        self, packets: Source[BytesLike | Flush], **options: Unpack[ProtectOptions]
    ) -> AsyncStream[bytes]:
        """The datagrams to send: one for each packet, and parity.

        The end of the packets flushes the last groups.

        See `Client.protect`.
        """
        return open_stream(ProtectExchange(packets, options), self._route)

    def recover(
        self, datagrams: Source[BytesLike], **options: Unpack[RecoverOptions]
    ) -> AsyncPacketStream:
        """The packets in the datagrams that arrived, and those that can be rebuilt from them.

        See `Client.recover`.
        """
        exchange = RecoverExchange(datagrams, options)
        return AsyncPacketStream(run_exchange(exchange, Attempts(self._route)), exchange)

    def frame(
        self, code: str, payloads: Source[BytesLike | Message], **options: Unpack[FrameOptions]
    ) -> AsyncStream[bytes]:
        """The bytes to write to a serial line, for each payload of up to 255 bytes.

        See `Client.frame`.
        """
        return open_stream(FrameExchange(code, payloads, options), self._route)

    def deframe(
        self, code: str, chunks: Source[BytesLike | Flush], **options: Unpack[DeframeOptions]
    ) -> AsyncMessageStream:
        """The messages in a serial line's bytes, which may be cut anywhere.

        See `Client.deframe`.
        """
        exchange = DeframeExchange(code, chunks, options)
        return AsyncMessageStream(run_exchange(exchange, Attempts(self._route)), exchange)

    def deframe_soft(
        self, spec: str, chunks: Source[Iterable[float] | Flush], **options: Unpack[DeframeOptions]
    ) -> AsyncMessageStream:
        """A standard's frames, from soft values at any scale, which may be cut anywhere.

        See `Client.deframe_soft`.
        """
        exchange = SoftDeframeExchange(spec, chunks, options)
        return AsyncMessageStream(run_exchange(exchange, Attempts(self._route)), exchange)

    def transmit(
        self,
        model: str | None,
        frames: Source[BytesLike | SetModel],
        *,
        seed: int | None = None,
        schedule: str | None = None,
        loop: bool = False,
        truth: bool = False,
        int8: bool = False,
    ) -> AsyncStream[Received]:
        """Passes frames through a channel such as `bsc(0.001)`.

        It fails, and does not resume, if the server does.

        See `Client.transmit`.
        """
        exchange = exchanges.TransmitExchange(
            model, frames, seed, schedule=schedule, loop=loop, truth=truth, int8=int8
        )
        return open_stream(exchange, self._route)

    def simulate(
        self, codes: str | Iterable[str], model: str, **options: Unpack[SimulateOptions]
    ) -> AsyncStream[SimulationPoint]:
        """Reports on each point of a sweep as it goes. The reports that are `done` are final.

        See `Client.simulate`.
        """
        return self._reports(unary.simulate(codes, model, options))

    def simulate_groups(
        self, groups: str | Iterable[str], model: str, **options: Unpack[SimulateGroupsOptions]
    ) -> AsyncStream[GroupSimulationPoint]:
        """As `simulate`, for packet groups such as `10+4` under the `loss` model.

        See `Client.simulate_groups`.
        """
        return self._reports(unary.simulate_groups(groups, model, options))

    async def recommend(
        self,
        bit_error_rate: float | str,
        frame_size: int,
        target: float,
        **options: Unpack[RecommendOptions],
    ) -> list[Recommendation]:
        """The codes that lose no more than `target` of their frames, least overhead first.

        See `Client.recommend`.
        """
        return await run_unary(
            unary.recommend(bit_error_rate, frame_size, target, options), self._route
        )

    async def recommend_groups(
        self, loss: float, target: float, **options: Unpack[GroupOptions]
    ) -> list[GroupRecommendation]:
        """The groups that leave no more than `target` of their packets lost, least overhead first.

        See `Client.recommend_groups`.
        """
        return await run_unary(unary.recommend_groups(loss, target, options), self._route)

    async def recommend_windows(
        self, loss: float, target: float, **options: Unpack[WindowOptions]
    ) -> list[WindowRecommendation]:
        """As `recommend_groups`, for sliding windows."""
        return await run_unary(unary.recommend_windows(loss, target, options), self._route)

    async def list_codes(self) -> list[Code]:
        """The built-in codes and then the registered ones, without their matrices.

        See `Client.list_codes`.
        """
        return await run_unary(unary.list_codes(), self._route)

    async def get_code(self, code: str, *, fingerprint: str | None = None) -> Code:
        """One code, with its matrices. Raises UnknownCodeError if no code has this name.

        See `Client.get_code`.
        """
        return await run_unary(unary.get_code(code, fingerprint), self._route)

    async def register_code(
        self,
        name: str,
        *,
        generator: Sequence[Word] | None = None,
        parity_check: Sequence[Word] | None = None,
        spec: str | None = None,
        offset: Word | None = None,
        replace: bool = False,
    ) -> Code:
        """Stores a code under a name. It needs an admin's token, if the server has tokens.

        See `Client.register_code`.
        """
        return await run_unary(
            unary.register_code(name, generator, parity_check, spec, offset, replace=replace),
            self._route,
        )

    async def delete_code(self, name: str, *, fingerprint: str | None = None) -> None:
        """Removes a registered code, or with a `fingerprint`, that one earlier version of it.

        Raises UnknownCodeError, or ConflictError for a built-in name, the newest version, or one
        that is not kept.
        """
        await run_unary(unary.delete_code(name, fingerprint), self._route)

    async def set_code_owner(self, name: str, owner: str) -> None:
        """Gives a registered code to the tokens named `owner`, or with "", to every admin.

        Raises AuthenticationError unless the caller is an admin who may change the code.
        """
        await run_unary(unary.set_code_owner(name, owner), self._route)

    async def backup_codes(self) -> str:
        """The whole registry as text, with owners and earlier versions. It needs an admin's token."""
        async with self._reports_of_one_server(
            unary.backup_codes(), self._route.deadline()
        ) as lines:
            return "".join([line async for line in lines])

    async def restore_codes(self, backup: str) -> list[str]:
        """Stores every code of a backup, or none. It returns the names that it added or changed.

        Raises ConflictError if a name belongs to a different code, or has a different owner.
        """
        return await run_unary(unary.restore_codes(backup), self._route)

    async def analyze_code(self, code: str, *, bit_error_rates: Iterable[float] = ()) -> Analysis:
        """A code's weights and bounds, and its exact odds at each of `bit_error_rates`.

        See `Client.analyze_code`.
        """
        return await run_unary(unary.analyze_code(code, bit_error_rates), self._route)

    async def identify_code(
        self,
        words: Iterable[str | BytesLike | Sequence[int]],
        *,
        messages: Iterable[str | BytesLike] | None = None,
    ) -> Identification:
        """The codes that may have made these good words.

        See `Client.identify_code`.
        """
        return await run_unary(unary.identify_code(words, messages), self._route)

    async def export_code(self, code: str, **options: Unpack[ExportOptions]) -> ExportedCode:
        """A code as C for a small chip, as `fecd codes export --format c` writes it."""
        return await run_unary(unary.export_code(code, options), self._route)

    async def set_model(self, model: str, direction: Direction | None = None) -> ProxyModels:
        """Changes the model of a `fecd proxy --control`. Every connection has it when this returns.

        See `Client.set_model`.
        """
        return await run_unary(unary.set_model(model, direction), self._route)

    async def proxy_counts(self) -> ProxyCounts:
        """The totals of a `fecd proxy --control` since it started.

        See `Client.proxy_counts`.
        """
        return await run_unary(unary.proxy_counts(), self._route)

    async def health(self) -> bool:
        """Whether the server is serving, as opposed to draining.

        See `Client.health`.
        """
        return await run_unary(unary.health(), self._route)

    async def close(self) -> None:
        """Ends every call and stream. Later calls raise FecError.

        See `Client.close`.
        """
        for channel in self._channels_to_close():
            await channel.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _reports(self, call: unary.Call[T]) -> AsyncStream[T]:
        if len(self._route.channels.addresses) == 1:
            return self._reports_of_one_server(call)
        sweep = SplitSweep(call, len(self._route.channels.addresses))
        return AsyncStream(
            run_split_sweep(sweep, list(map(self._reports_of_one_server, sweep.calls)))
        )

    def _reports_of_one_server(
        self, call: unary.Call[T], deadline: float | None = None
    ) -> AsyncStream[T]:
        return AsyncStream(run_reports(call, Attempts(self._route, deadline=deadline)))
