"""Messages on a serial line, and their counts."""

from dataclasses import dataclass


@dataclass(slots=True, unsafe_hash=True)  # a frozen one takes several times as long to make
class Message:
    """A message that arrived whole, and passed its CRC.

    Attributes:
        payload: What was sent.
        address: The device's, from 0 to 255, whichever way the message went.
        bits_corrected: The flipped bits that the code repaired. The marker's and the head's are not counted.
        slips: 1 if a dropped or inserted byte was repaired, and otherwise 0.
        lost_before: How many messages of this address never came, since the one before.
    """

    payload: bytes
    address: int = 0
    bits_corrected: int = 0
    slips: int = 0
    lost_before: int = 0


@dataclass(slots=True, unsafe_hash=True)
class StandardFrame(Message):
    """A frame of a standard, such as AX100 or CCSDS, that its Reed-Solomon code accepted.

    `bits_corrected` counts the received bits after its marker that were wrong, whichever code
    repaired them. It has no address and no number, so `slips` and `lost_before` are 0 too.

    Attributes:
        position: Where its marker began, in bits or soft values from the start of the input.
        bytes_corrected: The bytes that Reed-Solomon repaired, of at most 16 in each word.
        inverted: Whether it came upside down. Under differential coding that cannot be told.
    """

    position: int = 0
    bytes_corrected: int = 0
    inverted: bool = False


@dataclass(frozen=True)
class MessageCounts:
    """What a deframer has seen.

    Attributes:
        delivered: Messages that it gave out.
        uncorrectable: Messages that it found, and could not repair. Their addresses are unknown.
        lost: Messages that never came, by the gaps in each address's numbers. An uncorrectable one
            is among them too, once the next from its address has arrived.
        slips: Dropped or inserted bytes that were repaired.
        bits_corrected: Flipped bits that were repaired in the delivered messages.
        restarts: Times that a sender's numbers started again. That is no loss.
        bytes_skipped: Bytes that were in no delivered message.
    """

    delivered: int = 0
    uncorrectable: int = 0
    lost: int = 0
    slips: int = 0
    bits_corrected: int = 0
    restarts: int = 0
    bytes_skipped: int = 0


@dataclass(frozen=True)
class Flush:
    """A mark among a stream's items.

    Among the packets given to `protect`, it gets the parity of the part-filled groups at once.
    Among the chunks given to `deframe`, it says that the line has gone quiet.

    Attributes:
        keep_unfinished: For `deframe`: go on waiting for the rest of a message that has begun.
    """

    keep_unfinished: bool = False
