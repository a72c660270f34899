"""What a deframer tells the metrics."""

from typing import NamedTuple

from fecd.coding.frames import FrameResult
from fecd.values import Message


class Attempt(NamedTuple):
    """What decoding found in one message. `message` is None if it was beyond repair."""

    message: Message | None
    result: FrameResult
