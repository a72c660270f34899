"""Whoever does a stream's coding: a `Client`, or `LocalCoder` in this process."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Protocol

from fecd.coding import Codec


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


class LocalCoder:
    def encode_stream(self, code: str, payloads: Iterable[bytes], /, **options: Any) -> Iterator[bytes]:
        return map(partial(Codec(code).encode, **options), payloads)

    def decode_stream(self, code: str, frames: Iterable[bytes], /, **options: Any) -> Iterator[FrameResult]:
        return map(partial(Codec(code).decode, **options), frames)
