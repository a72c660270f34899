"""Whoever does a stream's coding: a `Client`, or the kernel in this process."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, Protocol

from fecd.coding import BlockCode, LinearCode, make_decoder, make_encoder, parse_code
from fecd.coding.frames import CORRECTED, Row, as_row
from fecd.coding.kernels import select_kernel


class Coder(Protocol):
    def encode_stream(self, code: str, payloads: Iterable[bytes], /, **options: Any) -> Iterator[bytes]: ...
    def decode_stream(self, code: str, frames: Iterable[bytes], /, **options: Any) -> Iterator[Any]: ...


def fetch_code(client: Any, code: str) -> tuple[str, BlockCode]:
    """What a `Client`'s server knows by this text: the name, which is empty for a spec, and the code."""
    found = client.get_code(code)
    if found.spec:
        return found.name, parse_code(found.spec)
    return found.name, LinearCode.from_matrices(found.generator, found.parity_check, found.offset)


class Coding:
    """One code's frames, through `client` if there is one. `name` is what its server knows the code by."""

    def __init__(self, code: BlockCode, client: Coder | None, name: str = "", **options: Any) -> None:
        self._code, self._client = code, client
        self._name, self._options = name or (code.spec if client else ""), options
        self._encoder = lru_cache(lambda depth: make_encoder(code, select_kernel(), interleave=depth, **options))
        self._decoder = lru_cache(lambda depth: make_decoder(code, select_kernel(), interleave=depth, **options))
        self.refusal: Exception | None = None  # the latest that made a frame be decoded here instead

    def encode(self, payloads: list[bytes], interleave: int) -> list[bytes]:
        if self._client:
            return list(self._client.encode_stream(self._name, payloads, **self._remote_options(interleave)))
        encoder = self._encoder(interleave)
        encoder.check(max(map(len, payloads), default=0))
        return encoder.encode(payloads)

    def decode(self, frames: list[bytes], interleave: int) -> list[Row]:
        if not self._client:
            return self._decode_here(frames, interleave)
        rows = []
        results = self._client.decode_stream(self._name, frames, **self._remote_options(interleave))
        for frame, result in zip(frames, results, strict=True):
            # A server may find a frame too costly, but what was written must open.
            self.refusal = result.error or self.refusal
            rows += self._decode_here([frame], interleave) if result.error else [as_row(result)]
        return rows

    def can_repair(self, frame: bytes, interleave: int) -> bool:
        """Whether these bytes decode. It is only a trial, so no server is asked and nothing is counted."""
        return self._decode_here([frame], interleave)[0][1] <= CORRECTED

    def _decode_here(self, frames: list[bytes], interleave: int) -> list[Row]:
        decoder = self._decoder(interleave)
        decoder.check(max(map(len, frames), default=0))
        return decoder.decode(frames)

    def _remote_options(self, interleave: int) -> dict[str, Any]:
        return {**self._options, "interleave": interleave, "fingerprint": self._code.fingerprint}
