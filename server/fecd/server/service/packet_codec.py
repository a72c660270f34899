"""The code that a stream of packets may put around each datagram."""

from fecd.coding import FrameDecoder, FrameEncoder
from fecd.coding.frames import FrameResult, Totals
from fecd.metrics import CodingMetrics
from fecd.values import Columns, DecodeResult

_CODED_DATAGRAM_NANOSECONDS = 30_000


class DatagramCodec:
    """Checked frames on the worker's own tables.

    It may run on a thread, so it keeps its counts until `publish` adds them on the event loop.
    """

    def __init__(self, name: str, encoder: FrameEncoder, decoder: FrameDecoder) -> None:
        self._name = name
        self._encoder = encoder
        self._decoder = decoder
        self._encoded_sizes: list[int] = []
        self._decoded: list[FrameResult] = []

    def frame_size(self, payload_size: int) -> int:
        """The size of the frame for a payload of this size."""
        return self._encoder.layout.frame_size(payload_size)

    def encode(self, payload: bytes) -> bytes:
        """One checked frame."""
        self._encoded_sizes.append(len(payload))
        return self._encoder.encode([payload])[0]

    def decode(self, frame: bytes) -> DecodeResult:
        """One checked frame's result."""
        decoded = self._decoder.decode_one(frame)
        self._decoded.append(decoded.frame)
        return decoded.result()

    def nanoseconds(self, frame_size: int) -> float:
        """A rough worst case for one frame."""
        return _CODED_DATAGRAM_NANOSECONDS + frame_size * self._decoder.nanoseconds_per_byte()

    def publish(self, metrics: CodingMetrics, link: str) -> None:
        """Adds the counts since the last call to the metrics."""
        metrics.encoded(self._name, len(self._encoded_sizes), sum(self._encoded_sizes))
        metrics.decoded(self._name, Totals.of(Columns.of(self._decoded)), link)
        self._encoded_sizes = []
        self._decoded = []
