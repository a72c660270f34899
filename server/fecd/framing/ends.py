"""The two ends of a line, for fecd's own messages or for a standard's frames."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from fecd.coding import BlockCode, CodingError
from fecd.coding.checks import BytesLike, as_bytes
from fecd.framing.attempt import Attempt
from fecd.framing.body import BodyCoder
from fecd.framing.deframer import MessageDeframer
from fecd.framing.framer import MessageFramer
from fecd.framing.standard import StandardCoder, StandardDeframer, StandardFramer, is_frame_spec
from fecd.values import Message, MessageCounts

Coder = BodyCoder | StandardCoder


def _coder_for(code: str | BlockCode | Coder, interleave: int, kernel: str | None) -> Coder:
    if isinstance(code, BodyCoder | StandardCoder):
        return code
    if isinstance(code, str) and is_frame_spec(code):
        return StandardCoder.of(code, interleave, kernel)
    return BodyCoder(code, interleave, kernel)


class Framer:
    """The sending end of a serial line or a radio link. For one thread.

    Args:
        code: For fecd's own messages, a name, a spec or a code. A Reed-Solomon code is shortened to
            fit each message. For a standard's frames, `ax100(...)` or `ccsds(...)`.
        interleave: Spread this many codewords over each other, against bursts.
        kernel: One of `available_kernels()`.

    >>> len(Framer("golay-24-12").send(bytes(20), address=7))
    61
    >>> Framer("ccsds(223)").send(bytes(223))[:9].hex(" ")
    '1a cf fc 1d ff 48 0e c0 9a'
    """

    def __init__(
        self, code: "str | BlockCode | Coder", interleave: int = 1, *, kernel: str | None = None
    ) -> None:
        coder = _coder_for(code, interleave, kernel)
        self._framer = (
            MessageFramer(coder) if isinstance(coder, BodyCoder) else StandardFramer(coder)
        )

    def wire_size(self, payload_size: int) -> int:
        """The bytes that a payload of this size takes on the line."""
        return self._framer.wire_size(payload_size)

    def send(self, payload: BytesLike, address: int = 0) -> bytes:
        """The bytes to write for a payload.

        One of fecd's own messages holds up to 255 bytes. `address`, from 0 to 255, is the device's,
        whichever way the message goes. A standard's frame has no address.

        Raises:
            CodingError: The address is bad, or the standard has no frame of this size.
            LimitError: The payload is too long.
        """
        return self._framer.send(payload, address)


class Deframer:
    """The receiving end of a serial line or a radio link. For one thread.

    It takes the `code` and the `interleave` of the `Framer`. No bytes make it raise, and it holds
    little more than one message. With a standard's spec, each message is a `StandardFrame`, which may
    start at any bit, and in either polarity.

    >>> wire = Framer("golay-24-12").send(b"21.5 C", address=7)
    >>> deframer = Deframer("golay-24-12")
    >>> deframer.receive(b"noise" + wire[:20] + wire[21:]) + deframer.flush()
    [Message(payload=b'21.5 C', address=7, bits_corrected=0, slips=1, lost_before=0)]
    """

    def __init__(
        self, code: "str | BlockCode | Coder", interleave: int = 1, *, kernel: str | None = None
    ) -> None:
        coder = _coder_for(code, interleave, kernel)
        self._deframer = (
            MessageDeframer(coder) if isinstance(coder, BodyCoder) else StandardDeframer(coder)
        )

    @property
    def counts(self) -> MessageCounts:
        """What it has seen so far, over all addresses."""
        return self._deframer.counts

    @property
    def counts_by_address(self) -> dict[int, MessageCounts]:
        """The counts of each address that it has heard. None has uncorrectable messages or skipped bytes."""
        return self._deframer.counts_by_address

    def receive(self, chunk: BytesLike) -> list[Message]:
        """The messages that these bytes complete. Chunks may be cut anywhere."""
        if type(chunk) is not bytes:
            chunk = bytes(as_bytes(chunk, "chunk"))
        return self._deframer.receive(chunk)

    def receive_soft(self, values: Sequence[float] | NDArray[Any]) -> list[Message]:
        """The standard frames that these soft values complete. They may be cut anywhere.

        There is one value for each bit on the line, at any scale. An array of float32 or int8 is read
        as it is. Raises CodingError for NaN, and for fecd's own messages, which come as bytes.
        """
        if isinstance(self._deframer, MessageDeframer):
            raise CodingError("soft values are for standard frames, such as ax100() or ccsds(223)")
        return self._deframer.receive_soft(values)

    def flush(self, *, keep_unfinished: bool = False) -> list[Message]:
        """The messages that waited for more input, now that the line has gone quiet.

        One that is still incomplete is given up on. It can receive again afterwards.

        Args:
            keep_unfinished: Go on waiting for an incomplete message, unless a whole one has come
                behind it. It suits a radio that delivers in pieces. For fecd's own messages only.
        """
        if not keep_unfinished:
            return self._deframer.flush()
        if not isinstance(self._deframer, MessageDeframer):
            raise CodingError("keep_unfinished is for fecd's own messages, not standard frames")
        return self._deframer.pause()


class WatchedDeframer(Deframer):
    """A `Deframer` that keeps what decoding found in each message, for the metrics."""

    def __init__(self, coder: Coder) -> None:
        super().__init__(coder)
        self._attempts: list[Attempt] = []
        self._deframer.on_attempt = self._attempts.append

    def take_attempts(self) -> list[Attempt]:
        """The attempts since the last call."""
        attempts = self._attempts[:]
        self._attempts.clear()
        return attempts
