"""No correction: a block is clean or it is not. These tables also serve for encoding."""

from fecd.coding.codes import LinearCode
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, detecting_tables


class Detect(Method):
    name = "detect"

    def fits(self, code: LinearCode) -> bool:
        return True

    def radius(self, code: LinearCode) -> int:
        return 0

    def build(self, code: LinearCode, kernel: Kernel) -> Tables:
        return detecting_tables(code)
