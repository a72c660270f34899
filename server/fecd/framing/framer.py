"""Payloads in, the bytes of messages out."""

from fecd.coding.checks import BytesLike, as_bytes, check_count, check_limit
from fecd.framing.body import BodyCoder
from fecd.framing.wire import (
    HEADS,
    MARKER,
    MAX_ADDRESS,
    MAX_PAYLOAD,
    START_BYTES,
    Content,
    next_number,
    pack_content,
)


class MessageFramer:
    """Makes fecd's own messages, and numbers those of each address."""

    def __init__(self, coder: BodyCoder) -> None:
        self._coder = coder
        self._numbers = [0] * (MAX_ADDRESS + 1)

    def wire_size(self, payload_size: int) -> int:
        """The bytes that a payload of this size takes on the line."""
        payload_size = check_count("the payload's size in bytes", payload_size, 0, MAX_PAYLOAD)
        return START_BYTES + self._coder[payload_size].size

    def send(self, payload: BytesLike, address: int = 0) -> bytes:
        """The bytes to write for a payload."""
        payload = check_message(payload, address)
        number = self._numbers[address]
        self._numbers[address] = next_number(number)
        return wire_of(self._coder, Content(address, number, payload))


def wire_of(coder: BodyCoder, content: Content) -> bytes:
    """The bytes of the message that says this."""
    size = len(content.payload)
    return MARKER + HEADS[size] + coder[size].encode(pack_content(*content))


def check_message(payload: BytesLike, address: int) -> bytes:
    """The payload as bytes. Raises CodingError unless it can go to this address."""
    check_count("the address", address, 0, MAX_ADDRESS)
    data = bytes(as_bytes(payload, "payload"))
    check_limit("the payload's size in bytes", len(data), MAX_PAYLOAD)
    return data
