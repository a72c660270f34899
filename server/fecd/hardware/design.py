"""The circuits of one code."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fecd.coding import BlockCode, Codec
from fecd.coding.algebra import Bits, gf2
from fecd.coding.checks import check_limit
from fecd.coding.codes import generator_rows, syndrome_rows
from fecd.hardware.netlist import Net, Netlist
from fecd.hardware.serial import serial_encoder
from fecd.hardware.xor_network import multiply

MAX_PATTERNS = 4096
MAX_CIRCUIT_BITS = 4096
MAX_CHECK_ENTRIES = 1 << 20  # n times n - k, in bits


class Design:
    """A code's circuits, with n and k in bits.

    `decoder` is None past the limit, and `serial` is None for a code that is not cyclic.
    """

    def __init__(self, code: BlockCode) -> None:
        self.code = code
        self.n = code.block_bits
        self.k = code.message_bits
        check_limit("the length in bits of a circuit's code", self.n, MAX_CIRCUIT_BITS)
        check_limit(
            "the number of entries in a circuit's H", self.n * (self.n - self.k), MAX_CHECK_ENTRIES
        )
        self.codec = Codec(code)
        self.checks = gf2.to_bits(syndrome_rows(code), self.n)
        self.offset = gf2.to_bits([code.offset_row], self.n)[0]
        values = (1 << code.symbol_bits) - 1
        self.pattern_count = sum(
            math.comb(code.n, w) * values**w for w in range(1, self.codec.radius + 1)
        )
        self.has_decoder = self.pattern_count <= MAX_PATTERNS

    def netlists(self) -> list[Netlist]:
        """Those of its circuits that exist."""
        return [each for each in (self.encoder, self.syndrome, self.decoder, self.serial) if each]

    @cached_property
    def patterns(self) -> Bits:
        """Every error that the bounded decoder corrects, lightest first."""
        return gf2.to_bits(list(self._patterns()), self.n)

    @cached_property
    def encoder(self) -> Netlist:
        """From a message to its codeword."""
        netlist = Netlist("encoder")
        generator = gf2.to_bits(generator_rows(self.code), self.n)
        sums = multiply(netlist, generator.T, netlist.input("message", self.k))
        netlist.outputs["codeword"] = list(map(netlist.invert, sums, self.offset.tolist()))
        return netlist

    @cached_property
    def syndrome(self) -> Netlist:
        """From a received word to its syndrome."""
        netlist = Netlist("syndrome")
        netlist.outputs["syndrome"] = self._without_offset(
            netlist, self.checks, netlist.input("received", self.n)
        )
        return netlist

    @cached_property
    def reading(self) -> Bits:
        """The matrix from a word, less its offset, to its message. It reads a bad word as `Codec` does."""
        return self.codec.decode_bits(
            np.eye(self.n, dtype=np.uint8) ^ self.offset, mode="detect"
        ).messages.T

    @cached_property
    def decoder(self) -> Netlist | None:
        """From a received word to its corrected message, by matching the syndrome of each pattern."""
        if not self.has_decoder:
            return None
        netlist = Netlist("decoder")
        received = netlist.input("received", self.n)
        syndrome = self._without_offset(netlist, self.checks, received)
        hits = [
            _equals(netlist, syndrome, value)
            for value in product(self.patterns, self.checks).tolist()
        ]
        fixes = [
            netlist.tree("or", itertools.compress(hits, bit))
            for bit in product(self.patterns, self.reading).T
        ]
        as_read = self._without_offset(netlist, self.reading, received)
        netlist.outputs["message"] = [
            netlist.gate("xor", *pair) for pair in zip(as_read, fixes, strict=True)
        ]
        netlist.outputs["syndrome"] = syndrome
        damaged = netlist.tree("or", syndrome)
        perfect = len(hits) + 1 == 1 << len(syndrome)
        corrected = damaged if perfect else netlist.tree("or", hits)
        netlist.output_wire("corrected", corrected)
        netlist.output_wire("uncorrectable", netlist.gate("xor", damaged, corrected))
        return netlist

    @cached_property
    def serial(self) -> Netlist | None:
        """An encoder that takes a bit on each clock."""
        return serial_encoder(self.code)

    def _without_offset(self, netlist: Netlist, matrix: Bits, received: list[Net]) -> list[Net]:
        constants = product(self.offset[None], matrix)[0]
        return list(map(netlist.invert, multiply(netlist, matrix, received), constants.tolist()))

    def _patterns(self) -> Iterator[int]:
        width = self.code.symbol_bits
        for weight in range(1, self.codec.radius + 1):
            for shifts in itertools.combinations(range(self.n - width, -1, -width), weight):
                for values in itertools.product(range(1, 1 << width), repeat=weight):
                    yield sum(value << shift for value, shift in zip(values, shifts, strict=True))


def product(words: Bits, matrix: Bits) -> Bits:
    """Each word times the matrix's transpose. Floats are exact at these sizes, and far faster."""
    return (words.astype(np.float32) @ matrix.T.astype(np.float32) % 2).astype(np.uint8)


def _equals(netlist: Netlist, nets: list[Net], bits: list[int]) -> Net:
    """A net that says whether the inputs have a value. It compares by halves, which values share."""
    if len(nets) == 1:
        return netlist.invert(nets[0], not bits[0])
    half = len(nets) // 2
    return netlist.gate(
        "and",
        _equals(netlist, nets[:half], bits[:half]),
        _equals(netlist, nets[half:], bits[half:]),
    )
