"""How codewords make up a frame, the options that choose it, and what decoding one returns."""

from fecd.coding.frames.frame_format import HEADER_BYTES, Layout
from fecd.coding.frames.options import MODES, Decoding, Framing, check_bit_order
from fecd.coding.frames.repacking import Repacking
from fecd.coding.frames.results import (
    CORRECTED,
    OUTCOME_NAMES,
    OUTCOME_NUMBERS,
    BlockDetail,
    Decoded,
    DecodeResult,
    Row,
    as_result,
    as_row,
)

__all__ = [
    "CORRECTED",
    "HEADER_BYTES",
    "MODES",
    "OUTCOME_NAMES",
    "OUTCOME_NUMBERS",
    "BlockDetail",
    "DecodeResult",
    "Decoded",
    "Decoding",
    "Framing",
    "Layout",
    "Repacking",
    "Row",
    "as_result",
    "as_row",
    "check_bit_order",
]
