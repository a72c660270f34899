"""The results and errors that the library and the clients share.

It needs only the standard library.

Programs import these from `fecd.client` or `fecd.coding`, which give the very same classes.
"""

from fecd.values.errors import CodingError, FecError, UncorrectableError
from fecd.values.results import (
    BlockDetail,
    DecodeResult,
    ErrorProbabilities,
    Estimate,
    GroupRecommendation,
    PacketCounts,
    ProxyCounts,
    Recommendation,
    WindowRecommendation,
)

__all__ = [
    "BlockDetail",
    "CodingError",
    "DecodeResult",
    "ErrorProbabilities",
    "Estimate",
    "FecError",
    "GroupRecommendation",
    "PacketCounts",
    "ProxyCounts",
    "Recommendation",
    "UncorrectableError",
    "WindowRecommendation",
]
