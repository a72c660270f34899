"""What a deframer tells those that watch it."""

from typing import NamedTuple

from fecd.coding.frames import UNCORRECTABLE, FrameResult
from fecd.framing.wire import Content
from fecd.values import Message

# The result of a message that failed before any of its blocks was decoded.
NO_BLOCKS = FrameResult(b"", UNCORRECTABLE, 0, 0, 0, 0)


class Attempt(NamedTuple):
    """What decoding found in one message. `message` is None if it was beyond repair.

    One of fecd's own messages also has its `content`, and the `places` of its bytes in the input.
    """

    message: Message | None
    result: FrameResult
    content: Content | None = None
    places: range = range(0)
