"""Cuts a message of frames into slices, each small enough to answer in one response without stalling others."""

import contextlib
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from fecd.coding import CodingError
from fecd.server.capacity import SLICE_NANOSECONDS

T = TypeVar("T")

SLICE_FRAMES = 4096
SLICE_BYTES = 2 << 20


class Cost(NamedTuple):
    """What one frame takes: the size of its answer, and the time to make it."""

    size: int
    nanoseconds: float


class Slice(NamedTuple):
    """Frames `start` to `stop`, or one refused frame."""

    start: int
    stop: int
    cost: Cost
    refusal: CodingError | None = None


def slices(sizes: Sequence[int], price: Callable[[int], Cost]) -> Iterator[Slice]:
    """`price` costs a frame by its size, or refuses it. There is always at least one slice."""
    prices: dict[int, Cost | CodingError] = {}
    for size in set(sizes):
        try:
            prices[size] = price(size)
        except CodingError as refusal:
            prices[size] = refusal
    costs = [cost for cost in prices.values() if isinstance(cost, Cost)]
    if len(costs) == len(prices) and len(sizes) <= SLICE_FRAMES:
        # The usual case needs no loop over frames.
        dearest = max(costs, default=Cost(0, 0))
        bound = Cost(dearest.size * len(sizes), dearest.nanoseconds * len(sizes))
        if _fits(*bound):
            yield Slice(0, len(sizes), bound)
            return
    start, total, nanoseconds = 0, 0, 0.0
    for index, cost in enumerate(map(prices.__getitem__, sizes)):
        joins = isinstance(cost, Cost) and _fits(total + cost.size, nanoseconds + cost.nanoseconds)
        if index > start and (not joins or index - start == SLICE_FRAMES):
            yield Slice(start, index, Cost(total, nanoseconds))
            start, total, nanoseconds = index, 0, 0.0
        if isinstance(cost, Cost):
            total, nanoseconds = total + cost.size, nanoseconds + cost.nanoseconds
        else:
            yield Slice(index, index + 1, Cost(0, 0), cost)
            start = index + 1
    if start < len(sizes):
        yield Slice(start, len(sizes), Cost(total, nanoseconds))


def _fits(size: int, nanoseconds: float) -> bool:
    return size <= SLICE_BYTES and nanoseconds <= SLICE_NANOSECONDS


async def each_message(
    requests: AsyncIterator[Any], answer: Callable[[Any], AsyncGenerator[T, None]]
) -> AsyncIterator[T]:
    """The answers to each. Nothing of one message is kept while it waits for the next, which may be for hours."""
    async for request in requests:
        async with contextlib.aclosing(answer(request)) as responses:
            del request
            async for response in responses:
                yield response
                del response
