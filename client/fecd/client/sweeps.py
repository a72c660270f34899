"""Spreads a sweep's points over several servers, and puts their reports back in order.

Server i of n runs the points i, i + n, and so on. All run at once, while the client reads from each in turn.
"""

import math
import secrets
from typing import Any, Generic, TypeVar

from fecd.client.unary import Call

T = TypeVar("T")


class SplitSweep(Generic[T]):
    """One sweep, shared out among several servers.

    It does no I/O. `calls` has one for each server, and its reports go to `own_point`.
    """

    def __init__(self, whole: Call[T], servers: int) -> None:
        request = whole.request
        if whole.method == "Simulate":
            curves = len(request.codes) * (len(request.decoders) or 1)
        else:
            curves = len(request.groups)
        points = curves * (len(request.values) or 1)
        if not request.HasField("seed"):
            request.seed = secrets.randbits(48)

        count = max(min(servers, points), 1)
        self._read = whole.read
        self.calls = [_share_of(whole, first, count) for first in range(count)]
        self.turns = [place % count for place in range(points)]
        self._done = [0] * count  # the points that each has finished
        self._progress = [0.0] * count
        self._left = points

    def own_point(self, turn: int, response: Any) -> Any:
        """The point in a report from `calls[turn]`, or None if it is another's to give."""
        is_own = response.shared or self._done[turn] % len(self.calls) == turn
        self._done[turn] += response.done
        if not is_own:
            return None

        self._left -= response.done
        self._progress[turn] = response.progress
        share = sum(self._progress) / len(self.calls)
        response.progress = min(share, math.nextafter(1, 0)) if self._left else 1
        return self._read(response)


def _share_of(whole: Call[Any], first: int, step: int) -> Call[Any]:
    request = type(whole.request)()
    request.CopyFrom(whole.request)
    request.share.first = first
    request.share.step = step
    return Call(whole.method, request, lambda response: response)
