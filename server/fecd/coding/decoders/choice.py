"""The one place that picks a decoder."""

from fecd.coding.codes import LinearCode
from fecd.coding.decoders.detect import Detect
from fecd.coding.decoders.method import Method
from fecd.coding.decoders.search import Search
from fecd.coding.decoders.table import Table

DETECT = Detect()
# The first that fits a code is its decoder.
METHODS: tuple[Method, ...] = (Table(), Search(), DETECT)


def pick_decoder(code: LinearCode, mode: str = "bounded") -> Method:
    return DETECT if mode == "detect" else next(method for method in METHODS if method.fits(code))


def decoding_radius(code: LinearCode) -> int:
    """The errors in a block that bounded decoding always corrects."""
    return pick_decoder(code).radius(code)
