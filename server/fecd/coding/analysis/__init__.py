"""What a code can do: its weights, bounds and exact odds."""

from fecd.coding.analysis.odds import block_error
from fecd.coding.analysis.report import analyze, coset_leader_weights

__all__ = ["analyze", "block_error", "coset_leader_weights"]
