"""Payloads in, the bytes of messages out."""

from fecd.coding import BlockCode
from fecd.coding.checks import BytesLike, as_bytes, check_count, check_limit
from fecd.framing.body import BodyCoder
from fecd.framing.wire import (
    HEADS,
    MARKER,
    MAX_ADDRESS,
    MAX_PAYLOAD,
    START_BYTES,
    next_number,
    pack_content,
)


class Framer:
    """The sending end of a serial line. It numbers the messages of each address. For one thread.

    Args:
        code: A name, a spec or a code. A Reed-Solomon code is shortened to fit each message.
        interleave: Spread this many codewords over each other, against bursts.
        kernel: One of `available_kernels()`.

    >>> len(Framer("golay-24-12").send(bytes(20), address=7))
    61
    """

    def __init__(
        self, code: "str | BlockCode | BodyCoder", interleave: int = 1, *, kernel: str | None = None
    ) -> None:
        self._coder = code if isinstance(code, BodyCoder) else BodyCoder(code, interleave, kernel)
        self._numbers = [0] * (MAX_ADDRESS + 1)

    def wire_size(self, payload_size: int) -> int:
        """The bytes that a payload of this size takes on the line."""
        payload_size = check_count("the payload's size in bytes", payload_size, 0, MAX_PAYLOAD)
        return START_BYTES + self._coder[payload_size].size

    def send(self, payload: BytesLike, address: int = 0) -> bytes:
        """The bytes to write for a payload of up to 255 bytes.

        `address`, from 0 to 255, is the device's, whichever way the message goes. Raises CodingError
        for a bad one, and LimitError for a payload that is too long.
        """
        payload = check_message(payload, address)
        number = self._numbers[address]
        self._numbers[address] = next_number(number)
        body = self._coder[len(payload)].encode(pack_content(address, number, payload))
        return MARKER + HEADS[len(payload)] + body


def check_message(payload: BytesLike, address: int) -> bytes:
    """The payload as bytes. Raises CodingError unless it can go to this address."""
    check_count("the address", address, 0, MAX_ADDRESS)
    data = bytes(as_bytes(payload, "payload"))
    check_limit("the payload's size in bytes", len(data), MAX_PAYLOAD)
    return data
