"""Encoders and decoders that are ready to use, so that a frame need not make its own."""

from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from fecd.coding import FrameDecoder, FrameEncoder
from fecd.coding.frames import Layout
from fecd.server.service import frame_messages as messages
from fecd.server.service.capacity import INLINE_NANOSECONDS
from fecd.server.service.entries import Entry
from fecd.server.service.resources import Resources
from fecd.v1 import frames_pb2 as pb

C = TypeVar("C", FrameEncoder, FrameDecoder)

_MOST_KEPT = 256
_LONGEST_OPTIONS = 64  # bytes; only fields that we do not know make them longer
_QUICK_BYTES = 16 << 10

_Key = tuple[int, bytes]


class Ready(NamedTuple, Generic[C]):
    """A coder for the code of `entry`.

    Input of fewer bytes than `quick_bytes` needs no check, no thread and no share of the budget.
    """

    entry: Entry
    coder: C
    quick_bytes: int


class Coders:
    """One worker's cache of coders.

    It is emptied whenever the table cache changes, so that no coder keeps evicted tables alive.
    """

    def __init__(self, resources: Resources) -> None:
        self.resources = resources
        self._count_hit = resources.metrics.cache.hit
        self._encoders: dict[_Key, Ready[FrameEncoder]] = {}
        self._decoders: dict[_Key, Ready[FrameDecoder]] = {}
        resources.metrics.cache.on_change += [self._encoders.clear, self._decoders.clear]

    async def encoder(self, entry: Entry, framing: pb.Framing) -> Ready[FrameEncoder]:
        """The encoder for these options."""
        key = id(entry), framing.SerializeToString()
        ready = self._encoders.get(key)
        if ready:
            self._count_hit()
            return ready
        tables = await self.resources.tables(entry.code, "detect")
        encoder = FrameEncoder(self.resources.kernel, tables, messages.read_framing(framing))
        growth = tables.n / tables.k
        quick_bytes = _quick_bytes(encoder.layout, encoder.nanoseconds_per_byte) / growth
        # Padding to a whole group may take far more than a short payload does.
        quick_bytes -= encoder.layout.framing.interleave * tables.k / 8
        return _keep(self._encoders, key, Ready(entry, encoder, int(quick_bytes)))

    async def decoder(
        self, entry: Entry, framing: pb.Framing, decoding: pb.Decoding
    ) -> Ready[FrameDecoder]:
        """The decoder for these options."""
        key = id(entry), framing.SerializeToString() + b"\0" + decoding.SerializeToString()
        ready = self._decoders.get(key)
        if ready:
            self._count_hit()
            return ready
        frame_options = messages.read_framing(framing)
        options = messages.read_decoding(decoding)
        tables = await self.resources.tables(entry.code, options.mode)
        if options.radius is not None and entry.has_versions:
            # The caller may have chosen its radius for a version that corrects more.
            options = replace(options, radius=min(options.radius, (tables.d - 1) // 2))
        decoder = FrameDecoder(entry.code, self.resources.kernel, tables, frame_options, options)
        quick_bytes = (
            _quick_bytes(decoder.layout, decoder.nanoseconds_per_byte()) if decoder.is_plain else 0
        )
        return _keep(self._decoders, key, Ready(entry, decoder, quick_bytes))


def _quick_bytes(layout: Layout, nanoseconds_per_byte: float) -> int:
    if not layout.framing.is_plain:
        return 0
    return min(_QUICK_BYTES, int(INLINE_NANOSECONDS / nanoseconds_per_byte))


def _keep(kept: dict[_Key, Ready[C]], key: _Key, ready: Ready[C]) -> Ready[C]:
    """Caches a coder. It holds its entry, so no other entry can take the id in its key."""
    if len(kept) >= _MOST_KEPT:
        kept.clear()
    if len(key[1]) <= _LONGEST_OPTIONS:
        kept[key] = ready
    return ready
