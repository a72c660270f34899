"""The code that a stream of packets may put around each datagram."""

from collections import Counter
from typing import NamedTuple

from fecd.coding import CodingError, FrameDecoder, FrameEncoder
from fecd.coding.frames import Decoding, FrameResult, Framing, Totals
from fecd.hosting import RefusalError
from fecd.server.service.entries import Entry
from fecd.server.service.resources import Resources
from fecd.v1 import packets_pb2 as pb
from fecd.values import Columns, DecodeResult

_CODED_DATAGRAM_NANOSECONDS = 30_000


class _Version(NamedTuple):
    entry: Entry
    encoder: FrameEncoder
    decoder: FrameDecoder


class DatagramCodec:
    """Checked frames on the worker's own tables. Call `refresh` before each message.

    It may run on a thread, so it keeps its counts until `publish` adds them on the event loop.
    """

    def __init__(self, resources: Resources, envelope: pb.Envelope, mode: str) -> None:
        self._resources = resources
        self._code = envelope.code
        self._fingerprint = envelope.fingerprint
        self._mode = mode
        self._versions: list[_Version] = []  # the first is the one to encode with
        self._encoded_sizes: list[int] = []
        self._decoded: list[FrameResult] = []
        self._uses: Counter[int] = Counter()  # by the version's place

    async def refresh(self) -> None:
        """Follows the code's name to its present versions. A name that was deleted keeps its last."""
        try:
            entry = await self._resources.registry.resolve(self._code, self._fingerprint)
        except (CodingError, RefusalError):
            if not self._versions:
                raise
            return
        is_new = self._versions and entry is not self._versions[0].entry
        if not self._versions or (is_new and (entry.others or entry.was_replaced)):
            self._versions = [await self._prepare(version) for version in (entry, *entry.others)]

    def frame_size(self, payload_size: int) -> int:
        """The size of the longest frame that any version has for a payload of this size."""
        return max(each.encoder.layout.frame_size(payload_size) for each in self._versions)

    def encode(self, payload: bytes) -> bytes:
        """One checked frame."""
        self._encoded_sizes.append(len(payload))
        self._uses[0] += 1
        return self._versions[0].encoder.encode([payload])[0]

    def decode(self, frame: bytes) -> DecodeResult:
        """One checked frame's result, from the first version that gives a good one."""
        failures = []
        for place, version in enumerate(self._versions):
            decoded = version.decoder.decode_one(frame)
            if decoded.frame.ok:
                self._uses[place] += 1
                break
            failures.append(decoded)
        else:
            decoded = failures[0]
        self._decoded.append(decoded.frame)
        return decoded.result()

    def nanoseconds(self, frame_size: int) -> float:
        """A rough worst case for one frame."""
        return sum(
            _CODED_DATAGRAM_NANOSECONDS + frame_size * version.decoder.nanoseconds_per_byte()
            for version in self._versions
        )

    def publish(self, link: str) -> None:
        """Adds the counts since the last call to the metrics."""
        metrics = self._resources.metrics
        name = self._versions[0].entry.name
        metrics.coding.encoded(name, len(self._encoded_sizes), sum(self._encoded_sizes))
        metrics.coding.decoded(name, Totals.of(Columns.of(self._decoded)), link)
        for place, frames in self._uses.items():
            metrics.versions.used(self._versions[place].entry, frames)
        self._encoded_sizes = []
        self._decoded = []
        self._uses.clear()

    async def _prepare(self, entry: Entry) -> _Version:
        kernel = self._resources.kernel
        tables = await self._resources.tables(entry.code, self._mode)
        encoder = FrameEncoder(kernel, tables, Framing())
        decoder = FrameDecoder(entry.code, kernel, tables, Framing(), Decoding(self._mode))
        return _Version(entry, encoder, decoder)
