"""Convolutional codes, by maximum likelihood. native/soft/viterbi.h has the method."""

from dataclasses import replace

from fecd.coding.codes import BlockCode, ConvolutionalCode
from fecd.coding.decoders.method import Method
from fecd.coding.kernels import Kernel, Tables, detecting_tables


class Viterbi(Method):
    """Decoding along a trellis. It goes past its radius, and fails a block only for a tie."""

    name = "viterbi"
    complete = True

    def fits(self, code: BlockCode) -> bool:
        return isinstance(code, ConvolutionalCode)

    def radius(self, code: BlockCode) -> int:
        return code.t or 0

    def build(self, code: BlockCode, kernel: Kernel) -> Tables:
        return replace(detecting_tables(code), d=code.d or 1)
