"""Decoding from log-likelihood ratios. Each search is one file, and `ratios.py` chooses among them."""

from fecd.coding.decoders.soft.chase import CHASE_POSITIONS
from fecd.coding.decoders.soft.ratios import decode_soft, native_columns, soft_method

__all__ = ["CHASE_POSITIONS", "decode_soft", "native_columns", "soft_method"]
