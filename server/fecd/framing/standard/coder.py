"""A frame's block: its payload and Reed-Solomon checks, randomized."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fecd.coding import CodingError, make_decoder, make_encoder, parse_code
from fecd.coding.frames import UNCORRECTABLE, Decoding, FrameResult, Framing
from fecd.coding.kernels import Kernel, select_kernel
from fecd.framing.standard.formats import parse_format
from fecd.framing.standard.parts import DATA_BYTES, FrameFormat
from fecd.framing.standard.randomizer import randomize

Block = NDArray[np.uint8]


class Reading(NamedTuple):
    """A decoded block. `sent` is the block as it must have been sent, if the result is ok."""

    result: FrameResult
    sent: Block


class StandardCoder:
    """Codes the blocks of one format. All sizes use the whole code, with zeros before the payload."""

    def __init__(self, frame_format: FrameFormat, kernel: Kernel) -> None:
        self.format = frame_format
        self.kernel = kernel
        code = parse_code(frame_format.code)
        framing = Framing(raw=True, interleave=frame_format.interleave)
        self._encoder = make_encoder(code, kernel, framing)
        self._decoder = make_decoder(code, kernel, framing, Decoding())

    @classmethod
    def of(
        cls, spec: str, interleave: int = 1, kernel: str | Kernel | None = None
    ) -> "StandardCoder":
        """The coder of a spec. `interleave` is the option of fecd's own messages, so it must be 1."""
        if interleave != 1:
            raise CodingError(
                "a standard frame has its interleaving in its spec, as in ccsds(1115, interleave=5)"
            )
        return cls(
            parse_format(spec), select_kernel(kernel) if isinstance(kernel, str | None) else kernel
        )

    def unsent_zeros(self, payload_size: int) -> int:
        """The bytes that shortening leaves out."""
        return DATA_BYTES * self.format.interleave - payload_size

    def encode(self, payload: bytes) -> Block:
        """The block of a payload."""
        zeros = self.unsent_zeros(len(payload))
        words = self._encoder.encode_one(_transposed(bytes(zeros) + payload, DATA_BYTES))
        return self.toggle_randomizer(np.frombuffer(words, np.uint8, offset=zeros))

    def decode(self, block: Block, payload_size: int) -> Reading:
        """The payload of a block as it came."""
        zeros = bytes(self.unsent_zeros(payload_size))
        result = self._decoder.decode_plain(zeros + self.toggle_randomizer(block).tobytes())
        data = _transposed(result.payload, self.format.interleave)
        if result.ok and not data.startswith(zeros):  # it changed what was never sent
            result = result._replace(outcome=UNCORRECTABLE, uncorrectable=1)
        result = result._replace(payload=data[len(zeros) :])
        was_repaired = result.ok and result.detected
        return Reading(result, self.encode(result.payload) if was_repaired else block)

    def toggle_randomizer(self, block: Block) -> Block:
        """Adds the format's randomizer, if it has one, or takes it off again."""
        return randomize(block) if self.format.randomizer else block


def _transposed(data: bytes, rows: int) -> bytes:
    """Deals bytes to the words in turn, or gathers them. `deal=True` would take several times as long."""
    return np.frombuffer(data, np.uint8).reshape(rows, -1).T.tobytes()
