"""A convolutional encoder, and the states that it goes through."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fecd.coding.algebra import Bits


@dataclass(frozen=True)
class Trellis:
    """A shift register that takes one bit at each step, and sends one for each polynomial.

    A polynomial's highest bit, of K, is the tap on the newest input. `inverted` lists the outputs
    that are sent upside down. A state is the last K - 1 inputs, with the newest as its lowest bit.
    """

    polynomials: tuple[int, ...]
    inverted: tuple[int, ...] = ()

    @property
    def memory(self) -> int:
        """K - 1: the earlier inputs that each output depends on."""
        return max(self.polynomials).bit_length() - 1

    @property
    def states(self) -> int:
        """How many there are."""
        return 1 << self.memory

    @property
    def width(self) -> int:
        """The bits that are sent at each step."""
        return len(self.polynomials)

    @cached_property
    def outputs(self) -> Bits:
        """What each branch sends, with the first output as the lowest bit.

        A branch is numbered 2 * state + input. So state s is reached by the branches s and
        s + `states`, which are called its low and its high one.
        """
        branches = np.arange(2 * self.states)
        oldest_first = np.arange(self.memory + 1)[::-1]
        inputs = ((branches[:, None] >> oldest_first) & 1).astype(np.uint8)
        return np.packbits(self.encode(inputs), axis=1, bitorder="little").ravel()

    def encode(self, inputs: Bits) -> Bits:
        """What is sent for each row of inputs. A row's first `memory` bits only set the state."""
        steps = inputs.shape[-1] - self.memory
        sent = np.empty((*inputs.shape[:-1], steps * self.width), np.uint8)
        for output, polynomial in enumerate(self.polynomials):
            total = np.full((*inputs.shape[:-1], steps), output in self.inverted, np.uint8)
            for tap in range(self.memory + 1):
                if (polynomial >> tap) & 1:
                    total ^= inputs[..., tap : tap + steps]
            sent[..., output :: self.width] = total
        return sent
