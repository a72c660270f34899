"""Decoding that keeps every block's fate: for erasures, soft input, per-block details and simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Bits, Flags, ones_in_rows, pack, unpack
from fecd.coding.frames import Framing, Layout
from fecd.coding.kernels import Kernel, Tables, TrellisKernel

# Complete decoding tries every value of up to this many erased bits.
MAX_ENUMERATED_ERASURES = 8


@dataclass(frozen=True, eq=False)
class Blocks:
    """Decoded blocks, one in each row. A block that failed keeps its uncorrected message, if it has one."""

    messages: Bits
    flips: Bits  # the errors that were corrected; an erased bit is not one
    detected: Flags
    failed: Flags


@dataclass(frozen=True)
class WordDecoder:
    """The kernel's verbs, on arrays with a word in each row."""

    kernel: Kernel
    tables: Tables

    def _layout(self, blocks: int) -> Layout:
        return Layout(self.tables.n, self.tables.k, Framing(raw=True, bits=blocks * self.tables.k))

    def encode(self, messages: Bits) -> Bits:
        """The codeword of each message."""
        if self.tables.convolutional:
            return self.tables.convolutional.encode(messages)
        [frame] = self.kernel.encode(self.tables, self._layout(len(messages)), [pack(messages)])
        return unpack(frame)[: len(messages) * self.tables.n].reshape(-1, self.tables.n)

    def decode(self, words: Bits, radius: int) -> Bits:
        """The message of each word, after correcting up to `radius` errors."""
        [result] = self.kernel.decode(self.tables, self._layout(len(words)), [pack(words)], radius)
        return unpack(result.payload)[: len(words) * self.tables.k].reshape(-1, self.tables.k)

    def nearest(self, words: Bits) -> Bits:
        """A codeword for each word.

        Unless the tables are complete, it is the nearest only within their radius.
        """
        return self.encode(self.decode(words, self.tables.n))

    def symbols_hit(self, bits: NDArray[Any]) -> NDArray[Any]:
        """How many symbols of each row have a bit set."""
        symbols = bits if self.tables.symbol_bits == 1 else self._by_symbol(bits)
        return np.asarray(symbols.sum(axis=1, dtype=np.int64))

    def _by_symbol(self, bits: NDArray[Any]) -> Flags:
        width = self.tables.symbol_bits
        symbols = bits.reshape(len(bits), self.tables.n // width, width)
        return np.asarray(symbols.any(axis=2))

    def _decode_symbols(self, words: Bits, erased: Flags, radius: int) -> Blocks:
        """A symbol with any bit erased is erased."""
        gone = self._by_symbol(erased)
        chosen = self.encode(self.kernel.decode_erased(self.tables, words, gone))
        errors = (self._by_symbol(chosen != words) & ~gone).sum(axis=1)
        certain = 2 * errors + gone.sum(axis=1) < self.tables.d
        return self.settle(words, chosen, erased, certain & (errors <= radius))

    def _decode_bursts(self, words: Bits, erased: Flags) -> Blocks:
        chosen = self.nearest(words)
        changed = chosen != words
        extent = self.tables.n - changed[:, ::-1].argmax(axis=1) - changed.argmax(axis=1)
        return self.settle(words, chosen, erased, extent <= self.tables.burst_length)

    def decode_along_trellis(
        self, values: NDArray[np.int8], radius: int | None, is_certain: Flags | None = None
    ) -> Blocks:
        """Decodes a convolutional code's blocks, from values in which positive means 0.

        Unless `radius` is None, a block fails if it is tied, has more errors, or changes a certain bit.
        """
        code = self.tables.convolutional
        assert code
        messages, is_tied = TrellisKernel(self.kernel, code).likeliest(values)
        is_known = values != 0
        flips = (code.encode(messages).view(bool) != (values < 0)) & is_known
        detected = flips.any(axis=1) | ~is_known.all(axis=1)
        if radius is None:
            failed = np.zeros_like(detected)
        elif self.tables.corrects:
            failed = is_tied | (ones_in_rows(flips) > radius)
            if is_certain is not None:
                failed |= (flips & is_certain).any(axis=1)
        else:
            failed = detected
        flips[failed] = False
        return Blocks(messages, flips.view(np.uint8), detected, failed)

    def settle(self, words: Bits, chosen: Bits, erased: Flags, accepted: Flags) -> Blocks:
        """The outcome of taking the codewords `chosen` where `accepted`, and giving up elsewhere."""
        detected = ((words != chosen) | erased).any(axis=1)
        final = np.where(accepted[:, None], chosen, words)
        return Blocks(
            self.decode(final, 0), (final ^ words) & ~erased, detected, detected & ~accepted
        )

    def decode_hard(self, words: Bits, erased: Flags, radius: int | None) -> Blocks:
        """Corrects v <= radius errors beside e erasures while 2v + e < d; with None, corrects every block."""
        if self.tables.convolutional:
            return self.decode_along_trellis((1 - 2 * words.view(np.int8)) * ~erased, radius)
        if self.tables.burst_length:
            return self._decode_bursts(words, erased)
        if self.tables.symbol_bits > 1:
            return self._decode_symbols(words, erased, radius or 0)
        chosen = self.nearest(words & ~erased)
        erasures = erased.sum(axis=1)
        errors = ((chosen != words) & ~erased).sum(axis=1)

        def try_filling(rows: NDArray[np.intp], fill: Bits | int) -> None:
            other = self.nearest(np.where(erased[rows], fill, words[rows]).astype(np.uint8))
            distance = ((other != words[rows]) & ~erased[rows]).sum(axis=1)
            better = distance < errors[rows]
            chosen[rows[better]] = other[better]
            errors[rows[better]] = distance[better]

        if not self.tables.corrects:
            return self.settle(words, chosen, erased, np.zeros(len(words), bool))
        # All zeros or all ones gets at least half of the erased bits right, which is within t.
        try_filling(np.flatnonzero(erasures), 1)
        certain = 2 * errors + erasures < self.tables.d
        if radius is not None:
            return self.settle(words, chosen, erased, certain & (errors <= radius))
        doubtful = np.flatnonzero(~certain & (erasures <= MAX_ENUMERATED_ERASURES))
        for value in range(1, 1 << MAX_ENUMERATED_ERASURES):
            doubtful = doubtful[(value >> erasures[doubtful] == 0) & (errors[doubtful] > 0)]
            if not doubtful.size:
                break
            # A word's i-th erased bit takes bit i of the value, counting from 1.
            ordinals = erased[doubtful].cumsum(axis=1)
            fill = ((value << 1) >> ordinals) & 1
            try_filling(doubtful, fill.astype(np.uint8))
        return self.settle(words, chosen, erased, np.ones(len(words), bool))
