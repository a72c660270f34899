"""Names a code from a few of its words. `search.py` has the method."""

from fecd.coding.identification.search import MAX_WORDS, identify

__all__ = ["MAX_WORDS", "identify"]
