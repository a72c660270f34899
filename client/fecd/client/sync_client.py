"""The blocking client."""

from collections.abc import Iterable, Sequence
from typing import Self, TypeVar, Unpack

from fecd.client import exchanges, unary
from fecd.client.attempts import Attempts
from fecd.client.batch_exchanges import DecodeManyExchange, EncodeManyExchange
from fecd.client.channels import BlockingChannels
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
from fecd.client.sync_codec import BoundCodec
from fecd.client.sync_streams import (
    MessageStream,
    PacketStream,
    Stream,
    open_stream,
    run_batch,
    run_exchange,
    run_reports,
    run_split_sweep,
    run_unary,
)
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


class Client(Connection):
    """A connection to fecd, safe to share between threads.

    Wherever a method takes a `code`, it is a name or a spec. Every error is a `FecError`.

    >>> from fecd.server import embedded
    >>> with embedded() as address, Client(address) as fec:
    ...     frame = fec.encode("golay-24-12", b"hello")
    ...     result = fec.decode("golay-24-12", bytes([frame[0] ^ 0b111]) + frame[1:])
    >>> result.payload, result.bits_corrected
    (b'hello', 3)
    """

    _channels_type = BlockingChannels

    def encode(self, code: str, payload: BytesLike, **options: Unpack[EncodeOptions]) -> bytes:
        """The frame for a payload. `EncodeOptions` lists the options.

        Raises:
            UnknownCodeError: No code has this name.
            InvalidInputError: The spec or an option is bad.
            LimitError: The frame would pass 16 MiB.
        """
        return run_unary(unary.encode(code, payload, options), self._route)

    def decode(
        self,
        code: str,
        frame: BytesLike,
        *,
        erasures: BytesLike | None = None,
        erased: Iterable[int] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResult:
        """Decodes a frame. Damage is a result, not an error.

        `erasures` is a bit mask as long as the frame, with 1 for each unknown bit. In its place,
        `erased` has the positions of unknown bytes. `DecodeOptions` lists the options. It raises as
        `encode` does.
        """
        return run_unary(unary.decode(code, frame, erasures, erased, options), self._route)

    def decode_soft(
        self, code: str, llrs: Iterable[float], **options: Unpack[SoftOptions]
    ) -> DecodeResult:
        """Decodes one log-likelihood ratio for each bit of a frame. Positive means 0."""
        return run_unary(unary.decode_soft(code, llrs, options), self._route)

    def encode_many(
        self, code: str, payloads: Iterable[BytesLike], **options: Unpack[EncodeOptions]
    ) -> list[bytes]:
        """A frame for each payload. It is the fastest way to send many short ones.

        It splits them into messages by itself, and resumes as a stream does. It raises as `encode` does.
        """
        return run_batch(EncodeManyExchange(code, payloads, options), self._route)

    def decode_many(
        self,
        code: str,
        frames: Iterable[BytesLike],
        *,
        erasures: Iterable[BytesLike | None] | None = None,
        erased: Iterable[Iterable[int] | None] | None = None,
        **options: Unpack[DecodeOptions],
    ) -> DecodeResults:
        """The results of many frames, as columns. `erasures` has a mask, or None, for each frame.

        In its place, `erased` has a list of byte positions, or None, for each. It splits and resumes
        as `encode_many` does, and raises as `decode` does.
        """
        return run_batch(DecodeManyExchange(code, frames, erasures, erased, options), self._route)

    def codec(
        self, code: str, *, link: str | None = None, **options: Unpack[BoundOptions]
    ) -> BoundCodec:
        """One code on this client's server, with a `Codec`'s methods.

        `options` hold for all its calls. Calls that overlap share messages.
        """
        return BoundCodec(self, code, link, **options)

    def encode_stream(
        self, code: str, payloads: Iterable[BytesLike], **options: Unpack[EncodeOptions]
    ) -> Stream[bytes]:
        """One frame for each payload, in order. It resumes on another server if its own fails."""
        return open_stream(exchanges.EncodeExchange(code, payloads, options), self._route)

    def decode_stream(
        self,
        code: str,
        frames: Iterable[BytesLike | tuple[BytesLike, BytesLike | list[int] | None]],
        **options: Unpack[DecodeOptions],
    ) -> Stream[DecodeResult]:
        """One result for each frame, or for each pair of a frame and its erasures.

        Those are a bit mask, or a list of byte positions. It resumes too.
        """
        return open_stream(exchanges.DecodeExchange(code, frames, options), self._route)

    def decode_soft_stream(
        self, code: str, frames: Iterable[Iterable[float]], **options: Unpack[SoftOptions]
    ) -> Stream[DecodeResult]:
        """One result for each frame's log-likelihood ratios. It resumes too."""
        return open_stream(exchanges.SoftExchange(code, frames, options), self._route)

    def protect(
        self, packets: Iterable[BytesLike | Flush], **options: Unpack[ProtectOptions]
    ) -> Stream[bytes]:
        """The datagrams to send: one for each packet, and parity.

        It comes in groups, or with `overhead`, over a sliding window. The end of the packets
        flushes.
        """
        return open_stream(ProtectExchange(packets, options), self._route)

    def recover(
        self, datagrams: Iterable[BytesLike], **options: Unpack[RecoverOptions]
    ) -> PacketStream:
        """The packets in the datagrams that arrived, and those that can be rebuilt from them.

        With `ordered`, each sender's come in order.
        """
        exchange = RecoverExchange(datagrams, options)
        attempts = Attempts(self._route)
        return PacketStream(run_exchange(exchange, attempts), exchange, attempts.cancel)

    def frame(
        self, code: str, payloads: Iterable[BytesLike | Message], **options: Unpack[FrameOptions]
    ) -> Stream[bytes]:
        """The bytes to write to a serial line, for each payload of up to 255 bytes.

        A `Message` among them has its own address. Each stream numbers its messages from 0, which
        a receiver takes as a restart. `code` may also name a standard's frames, as `ax100()` does.
        """
        return open_stream(FrameExchange(code, payloads, options), self._route)

    def deframe(
        self, code: str, chunks: Iterable[BytesLike | Flush], **options: Unpack[DeframeOptions]
    ) -> MessageStream:
        """The messages in a serial line's bytes, which may be cut anywhere.

        A `Flush()` among them says that the line has gone quiet, and so does their end.
        """
        exchange = DeframeExchange(code, chunks, options)
        attempts = Attempts(self._route)
        return MessageStream(run_exchange(exchange, attempts), exchange, attempts.cancel)

    def deframe_soft(
        self,
        spec: str,
        chunks: Iterable[Iterable[float] | Flush],
        **options: Unpack[DeframeOptions],
    ) -> MessageStream:
        """A standard's frames, from soft values at any scale, which may be cut anywhere.

        `spec` is such as `ccsds(223, convolutional=ccsds)`. Each message is a `StandardFrame`.
        Arrays of int8 travel as they are, and other values as float32.
        """
        exchange = SoftDeframeExchange(spec, chunks, options)
        attempts = Attempts(self._route)
        return MessageStream(run_exchange(exchange, attempts), exchange, attempts.cancel)

    def transmit(
        self,
        model: str | None,
        frames: Iterable[BytesLike | SetModel],
        *,
        seed: int | None = None,
        schedule: str | None = None,
        loop: bool = False,
        truth: bool = False,
        int8: bool = False,
    ) -> Stream[Received]:
        """Passes frames through a channel such as `bsc(0.001)`.

        `schedule` is the text of a timeline of models, which runs on the server's clock. After it
        comes `model`, or with None, its last step goes on. With `loop` it starts again. With
        `truth`, each answer says what was really done to its frame. With `int8`, a soft model's
        ratios come in eighths, one byte each, unless the server is too old for that.

        It fails, and does not resume, if the server does.
        """
        exchange = exchanges.TransmitExchange(
            model, frames, seed, schedule=schedule, loop=loop, truth=truth, int8=int8
        )
        return open_stream(exchange, self._route)

    def simulate(
        self, codes: str | Iterable[str], model: str, **options: Unpack[SimulateOptions]
    ) -> Stream[SimulationPoint]:
        """Reports on each point of a sweep as it goes. The reports that are `done` are final."""
        return self._reports(unary.simulate(codes, model, options))

    def simulate_groups(
        self, groups: str | Iterable[str], model: str, **options: Unpack[SimulateGroupsOptions]
    ) -> Stream[GroupSimulationPoint]:
        """As `simulate`, under the `loss` model, for packet groups such as `10+4` and sliding
        windows such as `25%/64`.
        """
        return self._reports(unary.simulate_groups(groups, model, options))

    def recommend(
        self,
        bit_error_rate: float | str,
        frame_size: int,
        target: float,
        **options: Unpack[RecommendOptions],
    ) -> list[Recommendation]:
        """The codes that lose no more than `target` of their frames, least overhead first.

        With `burst`, each has a depth of interleaving, and its loss is an upper bound. With `baud`,
        they are for messages on a serial line, and have their airtime. In place of a bit error
        rate, give a model such as `rayleigh(esn0=15, doppler=0.002)` to get a depth for that link.
        """
        return run_unary(unary.recommend(bit_error_rate, frame_size, target, options), self._route)

    def recommend_groups(
        self, loss: float, target: float, **options: Unpack[GroupOptions]
    ) -> list[GroupRecommendation]:
        """The groups that leave no more than `target` of their packets lost, least overhead first."""
        return run_unary(unary.recommend_groups(loss, target, options), self._route)

    def recommend_windows(
        self, loss: float, target: float, **options: Unpack[WindowOptions]
    ) -> list[WindowRecommendation]:
        """As `recommend_groups`, for sliding windows."""
        return run_unary(unary.recommend_windows(loss, target, options), self._route)

    def list_codes(self) -> list[Code]:
        """The built-in codes and then the registered ones, without their matrices."""
        return run_unary(unary.list_codes(), self._route)

    def get_code(self, code: str, *, fingerprint: str | None = None) -> Code:
        """One code, with its matrices: its newest version, or the one with this `fingerprint`.

        Raises UnknownCodeError if no code has this name.
        """
        return run_unary(unary.get_code(code, fingerprint), self._route)

    def register_code(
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

        Give a `spec`, or either matrix or both, as rows of 0 and 1. `offset` is added to every
        codeword. Registering the same code again succeeds. With `replace`, a different code becomes
        the name's newest version, and frames of the last three still decode.

        Raises:
            ConflictError: The name belongs to a different code, or another caller was replacing it.
            AuthenticationError: The code has another owner.
            InvalidInputError: The name or the definition is bad.
        """
        return run_unary(
            unary.register_code(name, generator, parity_check, spec, offset, replace=replace),
            self._route,
        )

    def delete_code(self, name: str, *, fingerprint: str | None = None) -> None:
        """Removes a registered code, or with a `fingerprint`, that one earlier version of it.

        Raises UnknownCodeError, or ConflictError for a built-in name, the newest version, or one
        that is not kept.
        """
        run_unary(unary.delete_code(name, fingerprint), self._route)

    def set_code_owner(self, name: str, owner: str) -> None:
        """Gives a registered code to the tokens named `owner`, or with "", to every admin.

        Raises AuthenticationError unless the caller is an admin who may change the code.
        """
        run_unary(unary.set_code_owner(name, owner), self._route)

    def backup_codes(self) -> str:
        """The whole registry as text, with owners and earlier versions. It needs an admin's token."""
        with self._reports_of_one_server(unary.backup_codes(), self._route.deadline()) as lines:
            return "".join(lines)

    def restore_codes(self, backup: str) -> list[str]:
        """Stores every code of a backup, or none. It returns the names that it added or changed.

        Raises ConflictError if a name belongs to a different code, or has a different owner.
        """
        return run_unary(unary.restore_codes(backup), self._route)

    def analyze_code(self, code: str, *, bit_error_rates: Iterable[float] = ()) -> Analysis:
        """A code's weights and bounds, and its exact odds at each of `bit_error_rates`."""
        return run_unary(unary.analyze_code(code, bit_error_rates), self._route)

    def identify_code(
        self,
        words: Iterable[str | BytesLike | Sequence[int]],
        *,
        messages: Iterable[str | BytesLike] | None = None,
    ) -> Identification:
        """The codes that may have made these good words, the server's registered ones among them.

        Each word is bytes, a list of symbols, or text in any form that `fecd word` reads. Only
        with `messages`, one for each word, can it settle where the message sits.
        """
        return run_unary(unary.identify_code(words, messages), self._route)

    def export_code(self, code: str, **options: Unpack[ExportOptions]) -> ExportedCode:
        """A code as C for a small chip, as `fecd codes export --format c` writes it."""
        return run_unary(unary.export_code(code, options), self._route)

    def set_model(self, model: str, direction: Direction | None = None) -> ProxyModels:
        """Changes the model of a `fecd proxy --control`. Every connection has it when this returns.

        `direction` is `upstream`, `downstream` or `both`. By default it is the proxy's own.
        """
        return run_unary(unary.set_model(model, direction), self._route)

    def proxy_counts(self) -> ProxyCounts:
        """The totals of a `fecd proxy --control` since it started."""
        return run_unary(unary.proxy_counts(), self._route)

    def health(self) -> bool:
        """Whether the server is serving, as opposed to draining."""
        return run_unary(unary.health(), self._route)

    def close(self) -> None:
        """Ends every call and stream. Later calls raise FecError."""
        for channel in self._channels_to_close():
            channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _reports(self, call: unary.Call[T]) -> Stream[T]:
        if len(self._route.channels.addresses) == 1:
            return self._reports_of_one_server(call)

        sweep = SplitSweep(call, len(self._route.channels.addresses))
        streams = list(map(self._reports_of_one_server, sweep.calls))

        def cancel() -> None:
            for stream in streams:
                stream.close()

        return Stream(run_split_sweep(sweep, streams), cancel)

    def _reports_of_one_server(
        self, call: unary.Call[T], deadline: float | None = None
    ) -> Stream[T]:
        attempts = Attempts(self._route, deadline=deadline)
        return Stream(run_reports(call, attempts), attempts.cancel)
