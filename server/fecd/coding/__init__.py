"""Binary linear block codes, with no server: `Codec("golay-24-12").encode(b"hello")`."""

from fecd.coding.catalogue import BUILT_IN_NAMES
from fecd.coding.codec import Codec
from fecd.coding.errors import CodingError, LimitError, UncorrectableError, UnknownCodeError
from fecd.coding.kernel import available_kernels
from fecd.coding.linear_code import LinearCode
from fecd.coding.matrix_file import read_matrix
from fecd.coding.results import BlockDetail, DecodeResult
from fecd.coding.spec import parse_code

__all__ = [
    "BUILT_IN_NAMES",
    "BlockDetail",
    "Codec",
    "CodingError",
    "DecodeResult",
    "LimitError",
    "LinearCode",
    "UncorrectableError",
    "UnknownCodeError",
    "available_kernels",
    "parse_code",
    "read_matrix",
]
