"""What a code is, the families that make codes, and the catalogue of built-in names."""

from fecd.coding.codes.catalogue import BUILT_IN_NAMES, built_in, built_in_name
from fecd.coding.codes.families import FAMILIES, reed_muller
from fecd.coding.codes.linear_code import LinearCode, Word

__all__ = ["BUILT_IN_NAMES", "FAMILIES", "LinearCode", "Word", "built_in", "built_in_name", "reed_muller"]
