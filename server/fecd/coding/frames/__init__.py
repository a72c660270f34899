"""How codewords make up a frame, the options that choose it, and what decoding one returns."""

from fecd.coding.frames.batch import Batch, Items, as_list
from fecd.coding.frames.frame_format import HEADER_BYTES, Layout
from fecd.coding.frames.options import MODES, Decoding, Framing, check_bit_order
from fecd.coding.frames.repacking import Repacking
from fecd.coding.frames.results import (
    CORRECTED,
    MISCORRECTED,
    OUTCOME_NAMES,
    OUTCOME_NUMBERS,
    UNCORRECTABLE,
    Decoded,
    FrameResult,
)
from fecd.coding.frames.short_tail import ShortTail, check_tail
from fecd.coding.frames.totals import Totals
from fecd.values import BlockDetail, DecodeResult

__all__ = [
    "CORRECTED",
    "HEADER_BYTES",
    "MISCORRECTED",
    "MODES",
    "OUTCOME_NAMES",
    "OUTCOME_NUMBERS",
    "UNCORRECTABLE",
    "Batch",
    "BlockDetail",
    "DecodeResult",
    "Decoded",
    "Decoding",
    "FrameResult",
    "Framing",
    "Items",
    "Layout",
    "Repacking",
    "ShortTail",
    "Totals",
    "as_list",
    "check_bit_order",
    "check_tail",
]
