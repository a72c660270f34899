"""The ways to decode. Each is one file, and `pick_decoder` chooses among them."""

from fecd.coding.decoders.choice import DETECT, decoding_radius, pick_decoder
from fecd.coding.decoders.word_decoder import MAX_ENUMERATED_ERASURES, Blocks, WordDecoder

__all__ = ["DETECT", "MAX_ENUMERATED_ERASURES", "Blocks", "WordDecoder", "decoding_radius", "pick_decoder"]
