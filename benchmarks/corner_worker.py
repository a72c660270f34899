"""Times one case for each line of its input.

It uses only what the first release has, so any fecd can run it.
"""

import hashlib
import json
import sys
import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from fecd.channel import Link
from fecd.coding import Codec


@cache
def _work(line: str) -> tuple[Callable[[], object], str]:
    """The case, and a digest of what it gives."""
    kernel, code, size, model, options = json.loads(line)
    codec, payload = Codec(code, kernel=kernel), np.random.default_rng(1).bytes(size)
    work: Callable[[], object] = partial(codec.encode, payload, **options)
    if model:
        [arrival] = Link(model, seed=1).send([codec.encode(payload, **options)])
        hints = {"erasures": arrival.erasures} if arrival.erasures else {}
        work = partial(codec.decode, arrival.data, **hints, **options)
        if arrival.llrs:
            work = partial(codec.decode_soft, np.frombuffer(arrival.llrs, "<f4"), **options)
    answer = work()
    return work, hashlib.sha256(
        repr(sorted(vars(answer).items()) if model else answer).encode()
    ).hexdigest()


if __name__ == "__main__":
    for request in sys.stdin:
        case, digest = _work(request)
        case()
        calls, began = 0, time.perf_counter()
        while (took := time.perf_counter() - began) < 0.015 or not calls:
            for _ in range(repeats := 1 + calls // 8):
                case()
            calls += repeats
        print(took / calls, digest, flush=True)
