"""A code with its tables and framing: checks each payload, then hands batches to the kernel."""

from dataclasses import replace

from fecd.coding.algebra import ceil_div, first_bits
from fecd.coding.checks import CodingError, limits
from fecd.coding.frames import Framing, Items, Layout, Repacking, ShortTail, as_list, check_tail
from fecd.coding.kernels import Kernel, Tables, kernel_for, kernel_nanoseconds


class FrameEncoder:
    """Encodes payloads in one framing."""

    def __init__(self, kernel: Kernel, tables: Tables, framing: Framing) -> None:
        if framing.has_short_tail:
            check_tail(is_message_first=tables.is_message_first)
        self._kernel = kernel = kernel_for(tables, kernel)
        self._tables = tables
        self.layout = Layout(tables.n, tables.k, framing, tables.symbol_bits)
        self.nanoseconds_per_byte = kernel_nanoseconds(kernel, tables)
        self._is_plain = framing.is_plain
        self._encode_plain = kernel.encoder(tables, self.layout)
        # No shorter payload can pass the limit, whatever its header and padding.
        most_padding = framing.interleave * tables.k + 64
        self._surely_fits = limits.MAX_FRAME_BYTES * tables.k // tables.n - most_padding

    def encode_one(self, payload: bytes) -> bytes:
        """One payload's frame, with its size checked."""
        if not self._is_plain or len(payload) > self._surely_fits:
            self.check(len(payload))
            return self.encode([payload])[0]
        return self._encode_plain(payload)

    def check(self, payload_size: int) -> int:
        """The size of the frame, if a payload of this size is allowed."""
        bits = self.layout.framing.payload_bits
        if bits is not None and ceil_div(bits, 8) != payload_size:
            raise CodingError(
                f"{bits} bits take {ceil_div(bits, 8)} bytes, but the payload has {payload_size}"
            )
        frame_size = self.layout.frame_size(payload_size)
        limits.check_limit("the coded frame's size in bytes", frame_size, limits.MAX_FRAME_BYTES)
        if self.layout.framing.has_short_tail:
            padded_size = self.layout.padded_size(frame_size)
            limits.check_limit("its size before shortening", padded_size, limits.MAX_FRAME_BYTES)
        return frame_size

    def encode(self, payloads: list[bytes]) -> list[bytes]:
        """A frame for each payload. Each payload's size must have passed `check`."""
        framing = self.layout.framing
        if not framing.is_converted:
            return self._encode(self.layout, payloads)
        if framing.has_short_tail:
            return list(map(self._encode_shortened, payloads))
        if framing.deal:
            return [self._encode_dealt(self.layout, payload) for payload in payloads]
        repacking = Repacking(self.layout, self._kernel)
        plain_layout = replace(self.layout, framing=repacking.plain_framing())
        frames = self._encode(plain_layout, [repacking.in_order(payload) for payload in payloads])
        return [
            repacking.frame_from_plain(frame, self.layout.blocks_to_encode(len(payload)))
            for frame, payload in zip(frames, payloads, strict=True)
        ]

    def encode_joined(self, payloads: Items, lead: bytes = b"") -> bytes:
        """As `encode`, but the frames are end to end, with `lead` before each."""
        framing = self.layout.framing
        if framing.is_converted or framing.payload_bits:
            return lead.join([b"", *self.encode(as_list(payloads))])
        return self._kernel.encode_joined(self._tables, self.layout, payloads, lead)

    def _encode_shortened(self, payload: bytes) -> bytes:
        in_order = Repacking(self.layout, self._kernel).in_order
        tail = ShortTail(self.layout, self.layout.bits_to_encode(len(payload)))
        padded_layout = replace(self.layout, framing=tail.padded_framing)
        padded = tail.pad_payload(in_order(payload))
        if self.layout.framing.deal:
            frame = self._encode_dealt(padded_layout, padded)
        else:
            [frame] = self._encode(padded_layout, [padded])
        return in_order(tail.trim_frame(frame))

    def _encode_dealt(self, layout: Layout, payload: bytes) -> bytes:
        repacking = Repacking(layout, self._kernel)
        blocks = layout.blocks_to_encode(len(payload))
        framing = Framing(raw=True, interleave=layout.framing.interleave, bits=blocks * layout.k)
        messages = repacking.dealt(repacking.in_order(payload))
        [frame] = self._encode(replace(layout, framing=framing), [messages])
        return repacking.frame_from_plain(frame, blocks)

    def _encode(self, layout: Layout, payloads: list[bytes]) -> list[bytes]:
        bits = layout.framing.payload_bits or 0
        if bits % 8:
            payloads = [first_bits(payload, bits) for payload in payloads]
        return self._kernel.encode(self._tables, layout, payloads)
