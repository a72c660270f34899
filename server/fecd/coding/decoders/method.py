"""What every way of decoding provides."""

from abc import ABC, abstractmethod

from fecd.coding.codes import BlockCode
from fecd.coding.kernels import Kernel, Tables


class Method(ABC):
    """A method turns a code into tables. The kernel then does the work, whichever method made them."""

    name: str
    complete = False  # whether it leads from any word to a nearest codeword

    @abstractmethod
    def fits(self, code: BlockCode) -> bool:
        """Whether it can decode this code."""

    @abstractmethod
    def radius(self, code: BlockCode) -> int:
        """The errors in a block that it always corrects."""

    @abstractmethod
    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        """The tables that the kernel decodes with."""

    def is_slow_to_build(self, code: BlockCode) -> bool:
        """Whether a server should keep the build away from cheap work."""
        return False
