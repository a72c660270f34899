"""What a code can do: its weights, bounds and exact odds."""

from fecd.coding.analysis.report import analyze, coset_leader_weights, syndrome

__all__ = ["analyze", "coset_leader_weights", "syndrome"]
