"""A codec in this process, with the series that a server has."""

import threading
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

from prometheus_client import REGISTRY, CollectorRegistry

from fecd.coding import BlockCode, Codec, CodingError
from fecd.coding.checks import BytesLike, as_bytes, as_bytes_list
from fecd.coding.codes import built_in_name
from fecd.coding.frames import FrameResult, Totals
from fecd.metrics.coding import CodingMetrics
from fecd.metrics.links import LinkMetrics
from fecd.values import LINK_NAME_RULE, Columns, DecodeResult, DecodeResults, is_link_name

_MAX_LINKS = 1000

_by_registry: WeakKeyDictionary[CollectorRegistry, CodingMetrics] = WeakKeyDictionary()
_lock = threading.Lock()


class CountedCodec:
    """A `Codec` that counts what it does. `counted_codec` makes one."""

    def __init__(
        self, code: str | BlockCode, name: str, metrics: CodingMetrics, link: str = ""
    ) -> None:
        self.codec = Codec(code)
        self.frame_size = self.codec.frame_size
        self._metrics = metrics
        self._name = name or built_in_name(self.codec.code) or ""
        self._link = link
        metrics.expect(self._name)
        self.codec.decode(self.codec.encode(b""))  # builds the tables before traffic needs them

    def encode(self, payload: BytesLike, **options: Any) -> bytes:
        """The payload's frame. The options are those of `Codec.encode`."""
        data = as_bytes(payload, "payload")
        frame = self.codec.encode(data, **options)
        self._metrics.encoded(self._name, 1, len(data))
        return frame

    def decode(self, frame: BytesLike, **options: Any) -> DecodeResult:
        """The frame's result. The options are those of `Codec.decode`."""
        result = self.codec.decode(frame, **options)
        self._metrics.add_result(self._name, result, self._link)
        return result

    def encode_many(self, payloads: Iterable[BytesLike], **options: Any) -> list[bytes]:
        """A frame for each payload."""
        listed = as_bytes_list(payloads, "payload")
        frames = self.codec.encode_many(listed, **options)
        self._metrics.encoded(self._name, len(frames), sum(map(len, listed)))
        return frames

    def decode_many(self, frames: Iterable[BytesLike], **options: Any) -> DecodeResults:
        """The results of many frames, as columns."""
        results = self.codec.decode_many(frames, **options)
        columns = Columns.of(list(map(FrameResult.of, results)))
        self._metrics.decoded(self._name, Totals.of(columns), self._link)
        return results


def counted_codec(
    code: str | BlockCode, *, link: str | None = None, registry: CollectorRegistry = REGISTRY
) -> CountedCodec:
    """The twin of a client's `codec`, which works in this process.

    It counts in a Prometheus `registry`, by default the process's own, under the names of a server's series.
    """
    if link is not None and not is_link_name(link):
        raise CodingError(f"the link is bad: {LINK_NAME_RULE}")
    with _lock:
        if registry not in _by_registry:
            _by_registry[registry] = CodingMetrics(registry, LinkMetrics(registry, _MAX_LINKS))
    return CountedCodec(code, "", _by_registry[registry], link or "")
