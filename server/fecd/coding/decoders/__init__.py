"""The ways to decode. Each is one file, and `pick_decoder` chooses among them."""

from fecd.coding.decoders.burst import longest_burst
from fecd.coding.decoders.choice import burst_length, check_complete, decoding_radius, pick_decoder
from fecd.coding.decoders.word_decoder import MAX_ENUMERATED_ERASURES, Blocks, WordDecoder

__all__ = [
    "MAX_ENUMERATED_ERASURES",
    "Blocks",
    "WordDecoder",
    "burst_length",
    "check_complete",
    "decoding_radius",
    "longest_burst",
    "pick_decoder",
]
