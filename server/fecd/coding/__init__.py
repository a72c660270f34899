"""Block codes, with no server: `Codec("golay-24-12").encode(b"hello")`."""

from fecd.coding.algebra import FieldElement, field_table
from fecd.coding.analysis import Comparison, compare_codes
from fecd.coding.bit_arrays import BitsResult, as_soft_values
from fecd.coding.checks import CodingError, LimitError, UncorrectableError, UnknownCodeError
from fecd.coding.codec import Codec, make_decoder, make_encoder
from fecd.coding.codes import BUILT_IN_NAMES, BlockCode, LinearCode
from fecd.coding.frame_decoder import FrameDecoder
from fecd.coding.frame_encoder import FrameEncoder
from fecd.coding.frames import BlockDetail, DecodeResult
from fecd.coding.identification import identify
from fecd.coding.kernels import available_kernels
from fecd.coding.notation import parse_code, read_code, read_matrix
from fecd.values import Candidate, DecodeResults, Identification, __version__

__all__ = [
    "BUILT_IN_NAMES",
    "BitsResult",
    "BlockCode",
    "BlockDetail",
    "Candidate",
    "Codec",
    "CodingError",
    "Comparison",
    "DecodeResult",
    "DecodeResults",
    "FieldElement",
    "Identification",
    "LimitError",
    "LinearCode",
    "UncorrectableError",
    "UnknownCodeError",
    "__version__",
    "available_kernels",
    "compare_codes",
    "field_table",
    "identify",
    "parse_code",
    "read_code",
    "read_matrix",
]
# For fecd's other packages. These are not promised to users.
__all__ += ["FrameDecoder", "FrameEncoder", "as_soft_values", "make_decoder", "make_encoder"]
