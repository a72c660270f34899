"""Cuts a message of frames into slices, each small enough to answer in one response without
stalling others.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from fecd.coding import CodingError
from fecd.server.service.capacity import SLICE_NANOSECONDS

T = TypeVar("T")

SLICE_FRAMES = 4096
SLICE_BYTES = 2 << 20


class Cost(NamedTuple):
    """What one frame takes: the size of its answer, and the time to make it."""

    size: int
    nanoseconds: float


NO_COST = Cost(0, 0)


class Slice(NamedTuple):
    """Frames `start` up to `stop`, or one refused frame."""

    start: int
    stop: int
    cost: Cost
    refusal: CodingError | None = None

    def of(self, items: list[T]) -> list[T]:
        """This slice's share of a message's items."""
        return items[self.start : self.stop]


def slices(sizes: Sequence[int], price: Callable[[int], Cost]) -> Iterator[Slice]:
    """Cuts frames of these sizes into slices. There is always at least one.

    `price` gives the cost of a frame by its size, or raises CodingError to refuse it.
    """
    prices = {size: _price_or_refusal(price, size) for size in set(sizes)}
    costs = [cost for cost in prices.values() if isinstance(cost, Cost)]
    if len(costs) == len(prices) and len(sizes) <= SLICE_FRAMES:
        # The usual case is one slice, which needs no loop over the frames.
        dearest = max(costs, default=NO_COST)
        bound = Cost(dearest.size * len(sizes), dearest.nanoseconds * len(sizes))
        if _fits(bound):
            return iter([Slice(0, len(sizes), bound)])
    return _fill_slices([prices[size] for size in sizes])


def _price_or_refusal(price: Callable[[int], Cost], size: int) -> Cost | CodingError:
    try:
        return price(size)
    except CodingError as refusal:
        return refusal


def _fill_slices(costs: list[Cost | CodingError]) -> Iterator[Slice]:
    start = 0
    total = NO_COST
    for index, cost in enumerate(costs):
        if isinstance(cost, CodingError):
            if index > start:
                yield Slice(start, index, total)
            yield Slice(index, index + 1, NO_COST, cost)
            start = index + 1
            total = NO_COST
            continue
        grown = Cost(total.size + cost.size, total.nanoseconds + cost.nanoseconds)
        is_full = index - start == SLICE_FRAMES or not _fits(grown)
        if is_full and index > start:
            yield Slice(start, index, total)
            start = index
            grown = cost
        total = grown
    if start < len(costs):
        yield Slice(start, len(costs), total)


def _fits(cost: Cost) -> bool:
    return cost.size <= SLICE_BYTES and cost.nanoseconds <= SLICE_NANOSECONDS
