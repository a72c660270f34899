"""What every way of decoding provides."""

from abc import ABC, abstractmethod

from fecd.coding.codes import LinearCode
from fecd.coding.kernels import Kernel, Tables


class Method(ABC):
    """A method turns a code into tables. The kernel then does the work, whichever method made them."""

    name: str

    @abstractmethod
    def fits(self, code: LinearCode) -> bool: ...

    @abstractmethod
    def radius(self, code: LinearCode) -> int:
        """The errors in a block that it always corrects."""

    @abstractmethod
    def build(self, code: LinearCode, kernel: Kernel) -> Tables: ...

    def is_slow_to_build(self, code: LinearCode) -> bool:
        """Whether a server should keep the build away from cheap work."""
        return False
