"""What a code can do: its weights, bounds and exact odds."""

from fecd.coding.analysis.comparison import Comparison, compare_codes
from fecd.coding.analysis.odds import block_error
from fecd.coding.analysis.report import analyze, coset_leader_weights
from fecd.coding.analysis.summary import summarize_code

__all__ = [
    "Comparison",
    "analyze",
    "block_error",
    "compare_codes",
    "coset_leader_weights",
    "summarize_code",
]
