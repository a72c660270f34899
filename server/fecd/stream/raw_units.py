"""Where bare codewords can be cut into frames without padding."""

import math
from typing import NamedTuple

from fecd.coding import BlockCode
from fecd.coding.frames import Framing, Layout

_FRAME_BYTES = 4096


class RawUnits(NamedTuple):
    """The fewest whole bytes of data that make whole bytes of whole groups, and how many go in a frame."""

    data: int
    coded: int
    per_frame: int

    @classmethod
    def of(cls, code: BlockCode, interleave: int, align: bool = False) -> "RawUnits":
        stride = Layout.of(code, Framing(True, interleave, align=align)).stride
        blocks = math.lcm(interleave, 8 // math.gcd(8, stride, code.message_bits))
        data = blocks * code.message_bits // 8
        return cls(data, blocks * stride // 8, max(1, _FRAME_BYTES // data))
