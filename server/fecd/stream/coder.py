"""Whoever does a stream's coding: a `Client`, or a `Codec` in this process."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Protocol

from fecd.coding import BlockCode, Codec, LinearCode, parse_code


class FrameResult(Protocol):
    """What the results of `Codec` and of `Client` have in common."""

    @property
    def ok(self) -> bool: ...
    @property
    def best_effort(self) -> bytes: ...
    @property
    def blocks(self) -> int: ...
    @property
    def detected(self) -> int: ...
    @property
    def uncorrectable(self) -> int: ...
    @property
    def bits_corrected(self) -> int: ...


class Coder(Protocol):
    def encode_stream(self, code: str, payloads: Iterable[bytes], /, **options: Any) -> Iterator[bytes]: ...
    def decode_stream(self, code: str, frames: Iterable[bytes], /, **options: Any) -> Iterator[FrameResult]: ...


def fetch_code(client: Any, code: str) -> tuple[str, BlockCode]:
    """What a `Client`'s server knows by this text: the name, which is empty for a spec, and the code."""
    found = client.get_code(code)
    if found.spec:
        return found.name, parse_code(found.spec)
    return found.name, LinearCode.from_matrices(found.generator, found.parity_check, found.offset)


class Coding:
    """One code's frames, through `client` if there is one. `name` is what its server knows the code by."""

    def __init__(self, code: BlockCode, client: Coder | None, name: str = "", **options: Any) -> None:
        self._codec, self._client = Codec(code), client
        self._name, self._options = name or (code.spec if client else ""), options
        self.refusal: Exception | None = None  # the latest that made a frame be decoded here instead

    def encode(self, payloads: list[bytes], interleave: int) -> list[bytes]:
        options = {**self._options, "interleave": interleave}
        if not self._client:
            return list(map(partial(self._codec.encode, **options), payloads))
        return list(
            self._client.encode_stream(self._name, payloads, fingerprint=self._codec.code.fingerprint, **options)
        )

    def decode(self, frames: list[bytes], interleave: int) -> list[FrameResult]:
        options = {**self._options, "interleave": interleave}
        decode: Callable[[bytes], FrameResult] = partial(self._codec.decode, **options)
        if not self._client:
            return list(map(decode, frames))
        results = list(
            self._client.decode_stream(self._name, frames, fingerprint=self._codec.code.fingerprint, **options)
        )
        for index, result in enumerate(results):
            # A server may find a frame too costly, but what was written must open.
            if refusal := getattr(result, "error", None):
                self.refusal, results[index] = refusal, decode(frames[index])
        return results
