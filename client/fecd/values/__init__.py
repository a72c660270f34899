"""The results, the errors and the rule for arrays that the library and the clients share.

It needs only the standard library. Programs import these from `fecd.client` or `fecd.coding`, which
give the very same classes.
"""

from fecd.values.arrays import BytesLike, as_bytes, as_bytes_list, check_ratios, warn_if_bits
from fecd.values.batches import Columns, DecodeResults, Numbers, cut_at
from fecd.values.choices import BitOrder, Direction, Mode, Tail
from fecd.values.erased import check_no_mask, erased_mask, erased_masks, erased_positions
from fecd.values.errors import CodingError, FecError, UncorrectableError
from fecd.values.links import LINK_HEADER, LINK_NAME_RULE, PRACTICE, PRACTICE_HEADER, is_link_name
from fecd.values.masking import mask_secrets
from fecd.values.message_size import (
    MAX_DATA_BYTES,
    MAX_MESSAGE_BYTES,
    MESSAGE_BYTES_HEADER,
    data_room,
)
from fecd.values.messages import Flush, Message, MessageCounts, StandardFrame
from fecd.values.results import (
    BlockDetail,
    Candidate,
    DecodeResult,
    ErrorProbabilities,
    Estimate,
    GroupRecommendation,
    Identification,
    PacketCounts,
    ProxyCounts,
    Recommendation,
    WindowRecommendation,
    decode_result,
)
from fecd.values.secret_paths import shown_path
from fecd.values.truth import Truth, floats_in
from fecd.values.version import __version__

__all__ = [
    "BitOrder",
    "BlockDetail",
    "Candidate",
    "CodingError",
    "DecodeResult",
    "DecodeResults",
    "Direction",
    "ErrorProbabilities",
    "Estimate",
    "FecError",
    "Flush",
    "GroupRecommendation",
    "Identification",
    "Message",
    "MessageCounts",
    "Mode",
    "PacketCounts",
    "ProxyCounts",
    "Recommendation",
    "StandardFrame",
    "Tail",
    "Truth",
    "UncorrectableError",
    "WindowRecommendation",
    "__version__",
]

# For fecd's other packages.
__all__ += [
    "LINK_HEADER",
    "LINK_NAME_RULE",
    "MAX_DATA_BYTES",
    "MAX_MESSAGE_BYTES",
    "MESSAGE_BYTES_HEADER",
    "PRACTICE",
    "PRACTICE_HEADER",
    "BytesLike",
    "Columns",
    "Numbers",
    "as_bytes",
    "as_bytes_list",
    "check_no_mask",
    "check_ratios",
    "cut_at",
    "data_room",
    "decode_result",
    "erased_mask",
    "erased_masks",
    "erased_positions",
    "floats_in",
    "is_link_name",
    "mask_secrets",
    "shown_path",
    "warn_if_bits",
]
