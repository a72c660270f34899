"""No correction: a block is clean or it is not. These tables also serve for encoding."""

from fecd.coding.codes import BlockCode
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, detecting_tables


class Detect(Method):
    """Detection with no correction, for any code."""

    name = "detect"

    def fits(self, code: BlockCode) -> bool:
        return True

    def radius(self, code: BlockCode) -> int:
        return 0

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        return detecting_tables(code)
