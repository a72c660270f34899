"""Raw streams are bare codewords. They are cut into frames only where that needs no padding."""

import math
from typing import NamedTuple

from fecd.coding import BlockCode
from fecd.coding.frames import Framing, Layout

_FRAME_BYTES = 4096


class RawUnits(NamedTuple):
    """A unit is the fewest whole bytes of data that make whole bytes of whole interleaved groups."""

    data_bytes: int
    coded_bytes: int
    per_frame: int
    message_bits: int
    interleave: int

    @classmethod
    def of(cls, code: BlockCode, framing: Framing) -> "RawUnits":
        """The units of this code in this framing."""
        stride = Layout.of(code, framing).stride
        blocks_for_whole_bytes = 8 // math.gcd(8, stride, code.message_bits)
        blocks = math.lcm(framing.interleave, blocks_for_whole_bytes)
        data_bytes = blocks * code.message_bits // 8
        return cls(
            data_bytes=data_bytes,
            coded_bytes=blocks * stride // 8,
            per_frame=max(1, _FRAME_BYTES // data_bytes),
            message_bits=code.message_bits,
            interleave=framing.interleave,
        )
