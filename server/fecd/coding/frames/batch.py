"""Many payloads or frames in one buffer, so that none costs an object or a copy of its own."""

import array
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fecd.values import Numbers

_SPACINGS_KEPT = 8  # a stream's batches have only a few


class Batch(NamedTuple):
    """A buffer, and where each item lies in it. There may be gaps between them.

    >>> Batch.cut(b"abcde", 2).items(), Batch.between(b"-ab-c", [0, 3, 5], skip=1).items()
    ([b'ab', b'cd', b'e'], [b'ab', b'c'])
    """

    data: bytes | memoryview
    starts: Numbers
    sizes: Numbers

    @classmethod
    def cut(cls, data: bytes | memoryview, size: int) -> "Batch":
        """All of the data, in items of one size. The last may be shorter."""
        starts = _evenly(0, len(data), size)
        sizes = array.array("I", [size]) * len(starts)
        if starts:
            sizes[-1] = len(data) - starts[-1]
        return cls(data, starts, sizes)

    @classmethod
    def between(cls, data: bytes | memoryview, bounds: Sequence[int], skip: int = 0) -> "Batch":
        """What lies between each bound and the next, without its first `skip` bytes.

        The data starts at the first bound.
        """
        if isinstance(bounds, range):
            starts = _evenly(skip, bounds[-1] - bounds[0] + skip, bounds.step)
            return cls(data, starts, array.array("I", [bounds.step - skip]) * len(starts))
        edges = (np.array(bounds) - bounds[0]).astype(np.uint32)
        firsts = edges[:-1] + np.uint32(skip)
        sizes = edges[1:] - firsts
        return cls(data, array.array("I", firsts.tobytes()), array.array("I", sizes.tobytes()))

    def items(self) -> list[bytes]:
        """A copy of each."""
        places = zip(self.starts, self.sizes, strict=True)
        return [bytes(self.data[start : start + size]) for start, size in places]


# A list stands for a batch whose items came apart, as from gRPC. Joining them would be a copy.
Items = Batch | list[bytes]


def as_list(items: Items) -> list[bytes]:
    """Each item by itself, for code that cannot take them where they lie."""
    return items.items() if isinstance(items, Batch) else items


@lru_cache(_SPACINGS_KEPT)
def _evenly(start: int, stop: int, step: int) -> Numbers:
    """A range of numbers, which is shared and must not be changed."""
    return array.array("I", range(start, stop, step))
