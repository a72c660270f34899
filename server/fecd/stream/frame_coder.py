"""Encodes and decodes a stream's frames, on a server or with the kernel in this process."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, Protocol

from fecd.coding import (
    BlockCode,
    FrameDecoder,
    FrameEncoder,
    LinearCode,
    make_decoder,
    make_encoder,
    parse_code,
)
from fecd.coding.frames import Batch, Decoding, FrameResult, Framing
from fecd.coding.kernels import select_kernel
from fecd.coding.notation import Ratios
from fecd.values import Columns, DecodeResult


class RemoteCoder(Protocol):
    """As much of a `Client` as a stream needs."""

    def encode_stream(
        self, code: str, payloads: Iterable[bytes], /, **options: Any
    ) -> Iterator[bytes]:
        """One frame for each payload."""

    def decode_stream(
        self, code: str, frames: Iterable[Any], /, **options: Any
    ) -> Iterator[DecodeResult]:
        """One result for each frame, or pair of a frame and its erasure mask."""

    def decode_soft_stream(
        self, code: str, frames: Iterable[Any], /, **options: Any
    ) -> Iterator[DecodeResult]:
        """One result for each frame's ratios."""


def fetch_code(client: Any, code: str) -> tuple[str, BlockCode]:
    """Asks a `Client`'s server for a code. Gives its name, which is empty for a spec, and the code."""
    found = client.get_code(code)
    if not found.generator:
        return found.name, parse_code(found.spec)
    return found.name, LinearCode.from_matrices(found.generator, found.parity_check, found.offset)


_CHECKED = Framing()
_BOUNDED = Decoding()


class FrameCoder:
    """Codes one code's frames, through `client` if there is one, whose server calls it `name`.

    Short frames may be interleaved less deeply than full ones, so each call gives its own depth.
    """

    def __init__(
        self,
        code: BlockCode,
        client: RemoteCoder | None,
        name: str = "",
        framing: Framing = _CHECKED,
        decoding: Decoding = _BOUNDED,
    ) -> None:
        self._code = code
        self._client = client
        self._name = name or (code.spec if client else "")
        self._framing = framing
        self._decoding = decoding
        self._encoder = lru_cache(self._make_encoder)
        self._decoder = lru_cache(self._make_decoder)
        # The latest that made a frame be decoded here instead.
        self.refusal: Exception | None = None

    def check_framing(self) -> None:
        """Raises CodingError unless the code can be sent in this framing."""
        self._encoder(self._framing.interleave)

    def encode(self, payloads: Batch, interleave: int, lead: bytes = b"") -> bytes:
        """The payloads' frames end to end, with `lead` before each."""
        if self._client:
            options = self._remote_options(interleave)
            frames = self._client.encode_stream(self._name, payloads.items(), **options)
            return lead.join([b"", *frames])
        encoder = self._encoder(interleave)
        encoder.check(max(payloads.sizes, default=0))
        return encoder.encode_joined(payloads, lead)

    def decode(
        self,
        frames: Batch,
        interleave: int,
        ratios: list[Ratios] | None = None,
        masks: list[bytes] | None = None,
    ) -> Columns:
        """The result of each frame. It is decoded from its `ratios`, or with its erasure mask, if any."""
        if not self._client and ratios is None and masks is None:
            decoder = self._decoder(interleave)
            decoder.check(max(frames.sizes, default=0))
            return decoder.decode_columns(frames)
        each_frame = frames.items()
        received = list(itertools.zip_longest(each_frame, ratios or [], masks or []))
        if not self._client and ratios is not None:
            decoder = self._decoder(interleave)
            if all(map(decoder.layout.is_whole, set(frames.sizes))):
                return Columns.of([each.frame for each in decoder.decode_ratios_of(ratios)])
        if not self._client:
            return Columns.of(
                [self._decode_here(frame, interleave, soft, mask) for frame, soft, mask in received]
            )
        options = self._remote_options(interleave) | {"mode": self._decoding.mode}
        if ratios is None:
            options.update(radius=self._decoding.radius)
            items = zip(each_frame, masks, strict=True) if masks else each_frame
            answers = self._client.decode_stream(self._name, items, **options)
        else:
            answers = self._client.decode_soft_stream(self._name, ratios, **options)
        results = []
        for (frame, soft, mask), answer in zip(received, answers, strict=True):
            if answer.error:
                # A server may find a frame too costly, but what was written must open.
                self.refusal = answer.error
                results.append(self._decode_here(frame, interleave, soft, mask))
            else:
                results.append(FrameResult.of(answer))
        return Columns.of(results)

    def can_repair(self, frame: bytes, interleave: int, ratios: Ratios | None = None) -> bool:
        """Whether these bytes decode. No server is asked, and nothing is counted."""
        return self._decode_here(frame, interleave, ratios).ok

    def _decode_here(
        self, frame: bytes, interleave: int, ratios: Ratios | None, mask: bytes | None = None
    ) -> FrameResult:
        decoder = self._decoder(interleave)
        # Only the hard decoder takes a frame that was cut short, and reports it as lost.
        if ratios is not None and decoder.layout.is_whole(len(frame)):
            return decoder.decode_ratios(ratios).frame
        return decoder.decode_one(frame, mask or b"").frame

    def _make_encoder(self, interleave: int) -> FrameEncoder:
        return make_encoder(
            self._code, select_kernel(), replace(self._framing, interleave=interleave)
        )

    def _make_decoder(self, interleave: int) -> FrameDecoder:
        framing = replace(self._framing, interleave=interleave)
        return make_decoder(self._code, select_kernel(), framing, self._decoding)

    def _remote_options(self, interleave: int) -> dict[str, Any]:
        options: dict[str, Any] = {"interleave": interleave, "fingerprint": self._code.fingerprint}
        if self._framing.raw:
            options.update(raw=True, bit_order=self._framing.bit_order, align=self._framing.align)
            options.update(deal=self._framing.deal, tail=self._framing.tail)
        return options
