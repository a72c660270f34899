"""Looks for a permutation of positions that takes one binary code to another.

Light codewords and positions colour each other until the colours settle. Where positions still look
alike, one is matched with each candidate in turn.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fecd.coding.algebra import Rows, gf2, span

MAX_DIMENSION = 18  # of the code or its dual
_MAX_ENTRIES = 1 << 22
_MAX_WORK = 1 << 31
_CALL_WORK = 1 << 16  # what a round costs, however small

Colours = NDArray[np.uint64]


class TooLargeError(Exception):
    """The search would take too long to settle the question."""


def find_permutation(
    first: Rows, second: Rows, marks: list[int], fits: Callable[[list[int]], bool]
) -> list[int] | None:
    """A permutation that `fits` and keeps each position's mark. None proves that there is none."""
    n = len(marks)
    if 2 * len(first) > n > len(first):
        first = gf2.null_space(first, n)
        second = gf2.null_space(second, n)
    if len(first) > MAX_DIMENSION:
        raise TooLargeError
    words = _light_words(first, n), _light_words(second, n)
    if words[0].shape != words[1].shape:
        return None
    start = np.array(marks, np.uint64)
    return next(filter(fits, _Search(words).orders(start, start)), None)


def _light_words(rows: Rows, n: int) -> Colours:
    """All words up to the least weight at which they span the code.

    Every equivalence keeps this set.
    """
    words = span(np.array(rows[::-1], object))
    rank = gf2.rank(rows)
    chosen: list[int] = []
    for _, group in itertools.groupby(sorted(words[1:], key=int.bit_count), int.bit_count):
        chosen += group
        if len(chosen) * n > _MAX_ENTRIES:
            raise TooLargeError
        if gf2.rank(chosen) == rank:
            break
    return gf2.to_bits(chosen, n).astype(np.uint64)


def _scrambled(values: Colours) -> Colours:
    values = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return values ^ (values >> np.uint64(32))


class _Search:
    def __init__(self, words: tuple[Colours, Colours]) -> None:
        self._words = words
        self._work = 0

    def orders(self, first: Colours, second: Colours) -> Iterator[list[int]]:
        first = self._settled(self._words[0], first)
        second = self._settled(self._words[1], second)
        if not np.array_equal(np.sort(first), np.sort(second)):
            return
        order = np.empty(len(first), int)
        order[np.argsort(second)] = np.argsort(first)
        yield order.tolist()  # often right long before every position stands alone
        colours, counts = np.unique(first, return_counts=True)
        # Positions with equal columns can be swapped freely, so a class of only those needs no
        # choice.
        for colour in colours[np.argsort(-counts)][: np.count_nonzero(counts > 1)]:
            alike = self._words[0][:, first == colour]
            if (alike != alike[:, :1]).any():
                marked = self._marked(first, np.flatnonzero(first == colour)[0])
                for candidate in np.flatnonzero(second == colour):
                    yield from self.orders(marked, self._marked(second, candidate))
                return

    @staticmethod
    def _marked(colours: Colours, position: np.intp) -> Colours:
        marked = colours.copy()
        marked[position] = ~marked[position]
        return marked

    def _settled(self, words: Colours, colours: Colours) -> Colours:
        kinds = 0
        while True:
            now = len(np.unique(colours))
            if now <= kinds:
                break
            self._work += 2 * words.size + _CALL_WORK
            if self._work > _MAX_WORK:
                raise TooLargeError
            kinds = now
            colours = _scrambled(colours) + _scrambled(words @ _scrambled(colours)) @ words
        return colours
