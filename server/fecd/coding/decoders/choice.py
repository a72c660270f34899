"""The one place that picks a decoder."""

from fecd.coding.checks import LimitError, limits
from fecd.coding.codes import BlockCode, ConvolutionalCode, refuse_convolutional, remembered
from fecd.coding.decoders.algebraic import Algebraic
from fecd.coding.decoders.burst import BurstTable
from fecd.coding.decoders.detect import Detect
from fecd.coding.decoders.majority import Majority
from fecd.coding.decoders.method import Method
from fecd.coding.decoders.partial_table import PartialTable
from fecd.coding.decoders.product import RowsAndColumns
from fecd.coding.decoders.search import Search
from fecd.coding.decoders.table import Table
from fecd.coding.decoders.viterbi import Viterbi

DETECT = Detect()
# The first that fits a code is its decoder.
METHODS: tuple[Method, ...] = (
    Viterbi(),
    Table(),
    Search(),
    Algebraic(),
    Majority(),
    RowsAndColumns(),
    PartialTable(),
)


def pick_decoder(code: BlockCode, mode: str = "bounded") -> Method:
    """The method that decodes this code in this mode."""
    if mode == "detect":
        return DETECT
    if mode == "burst":
        refuse_convolutional(code, "the burst mode")
        return _BURST
    fitting = (method for method in METHODS if method.fits(code))
    return remembered(code, "decoder", lambda: next(fitting))


_BURST = BurstTable(pick_decoder)


def decoding_radius(code: BlockCode) -> int:
    """The errors in a block, in symbols, that bounded decoding always corrects."""
    return pick_decoder(code).radius(code)


def burst_length(code: BlockCode) -> int:
    """The longest burst in a block, in bits, that the burst mode always corrects."""
    return 0 if isinstance(code, ConvolutionalCode) else _BURST.length(code)


def check_complete(code: BlockCode) -> None:
    """Raises LimitError unless the code can be decoded completely."""
    if not pick_decoder(code).complete:
        raise LimitError(
            f"complete decoding needs a binary code with n <= {limits.MAX_LENGTH}, "
            f"and with n - k <= "
            f"{limits.MAX_TABLE_CHECKS} or k <= {limits.MAX_SEARCH_DIMENSION}; "
            f"this has n = {code.n}, "
            f"n - k = {code.n - code.k} and k = {code.k}"
        )
