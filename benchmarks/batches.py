"""`encode_many` and `decode_many` in the library, beside a loop over the single calls."""

from collections.abc import Iterator

from benchmarks.kernels import PAYLOAD
from benchmarks.service import CODE
from benchmarks.timing import check, print_table, race
from fecd.channel import Link
from fecd.coding import Codec, available_kernels

_FRAMES = 10_000


def _rows(kernel: str) -> Iterator[list[object]]:
    codec = Codec(CODE, kernel=kernel)
    payloads = [PAYLOAD[start : start + 64] for start in range(_FRAMES)]
    frames = [codec.encode(payload) for payload in payloads]
    received = [arrival.data for arrival in Link("bsc(0.001)", seed=1).send(frames)]

    pairs = {
        "`encode_many`": (
            lambda: codec.encode_many(payloads),
            lambda: [codec.encode(payload) for payload in payloads],
        ),
        "`decode_many`, at 0.001": (
            lambda: codec.decode_many(received).best_effort,
            lambda: [codec.decode(frame).best_effort for frame in received],
        ),
    }
    for name, (many, loop) in pairs.items():
        check(many() == loop(), name)
        result = race(many, loop)
        yield [name, kernel, *(f"{1e9 * time / _FRAMES:.0f} ns" for time in result[:2]), result]


def run() -> None:
    kernels = [name for name in available_kernels() if name not in ("portable", "numpy")] or [
        "portable"
    ]
    rows = [row for kernel in kernels for row in _rows(kernel)]
    print_table(
        "Many short frames",
        ["64-byte payloads", "kernel", "at once", "in a loop", "speed-up"],
        rows,
    )
