"""Every kind of decoding, beside another commit's, or with none given, beside the NumPy kernel's."""

import contextlib
import json
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.kernels import PAYLOAD, RATES, SCHEMES
from benchmarks.timing import Effort, Race, check, print_table, race
from fecd.coding import available_kernels
from tests.support.processes import FECD, started

_RAW = {"raw": True}
_LONG, _SOFT = len(PAYLOAD), 24_000
# What, the code, the payload's size, the channel or none for encoding, and the options.
CASES = [
    *(
        ("erasures", code, _LONG // 4, "bec(0.01)", _RAW)
        for code in ("golay-24-12", "secded-72-64")
    ),
    ("soft, exhaustive", "golay-24-12", _SOFT, "awgn(ebn0=3, rate=0.5, soft=true)", _RAW),
    ("soft, exhaustive", "hamming-7-4", _SOFT, "awgn(ebn0=4, rate=0.571, soft=true)", _RAW),
    ("soft, Chase", "secded-72-64", _SOFT, "awgn(ebn0=5, rate=0.889, soft=true)", _RAW),
    ("soft, Chase", "bch-63-45", _SOFT, "awgn(ebn0=4, rate=0.714, soft=true)", _RAW),
    ("soft, Hadamard", "reed-muller-32-6", _SOFT, "awgn(ebn0=3, rate=0.1875, soft=true)", _RAW),
    (
        "soft, Hadamard",
        "reed-muller-128-8",
        _SOFT // 4,
        "awgn(ebn0=3, rate=0.0625, soft=true)",
        _RAW,
    ),
    *(
        ("k > 64", code, _LONG, "bsc(0.001)", _RAW)
        for code in ("hamming-127-120", "hamming-1023-1013", "bch-255-239")
    ),
    *(
        ("search", code, _LONG // 8, "bsc(0.01)", _RAW)
        for code in ("reed-muller-32-6", "reed-muller-128-8")
    ),
    *(("one call", "golay-24-12", 64, model, {}) for model in ("", "bsc(0.001)")),
]

Timer = Callable[..., tuple[float, str]]


@contextlib.contextmanager
def _worker(python: str) -> Iterator[Timer]:
    script = Path(__file__).with_name("corner_worker.py")
    with started(
        [python, "-P", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def time_case(*case: Any) -> tuple[float, str]:
            print(json.dumps(case), file=process.stdin, flush=True)
            check(answer := process.stdout.readline().split(), f"{case}: {process.log()}")
            return float(answer[0]), answer[1]

        yield time_case


def _race(ours: Timer, theirs: Timer, kernel: str, code: str, size: int, *rest: Any) -> Race:
    other = None if Effort.other_python else "numpy"
    sides = partial(ours, kernel, code, size, *rest), partial(theirs, other, code, size, *rest)
    check(sides[0]()[1] == sides[1]()[1], f"{code} after {rest[0] or 'encoding'}")
    return race(*sides, 9, lambda side: side()[0])


def _cell(result: Race, size: int) -> str:
    rate = size / result.ours / 1e6
    return (
        f"{1e6 * result.ours:.2f} µs, {result}"
        if size < 100
        else f"{rate:.{int(rate < 100)}f} MB/s, {result}"
    )


def _rows(ours: Timer, theirs: Timer, kernels: list[str]) -> Iterator[list[str]]:
    for what, code, size, model, options in CASES:
        size = min(size, 2400) if Effort.quick else size
        cells = (
            _cell(_race(ours, theirs, kernel, code, size, model, options), size)
            for kernel in kernels
        )
        yield [what, f"`{code}`", f"`{model}`" if model else "encoding", *cells]
    for model in ("", *(f"bsc({rate})" for rate in RATES)):
        size = 2400 if Effort.quick else _LONG
        races = [
            [_race(ours, theirs, kernel, code, size, model, _RAW) for code in SCHEMES]
            for kernel in kernels
        ]
        means = (statistics.geometric_mean(each.ratio for each in row) for row in races)
        yield [
            "geometric mean",
            "the seven",
            f"`{model}`" if model else "encoding",
            *(f"{mean:.2f}x" for mean in means),
        ]


def _start_up() -> list[object]:
    word = partial(subprocess.check_output, [*FECD, "word", "encode", "hamming-7-4", "1011"])
    check(word() == b"1011010\n", "fecd word")
    result = race(partial(subprocess.check_output, [sys.executable, "-c", "import numpy"]), word)
    return [f"{1000 * result.theirs:.0f} ms", f"{1000 * result.ours:.0f} ms", result]


def run() -> None:
    kernels = [name for name in available_kernels() if name not in ("portable", "numpy")] or [
        "portable"
    ]
    peer = "the other commit" if Effort.other_python else "the NumPy kernel"
    with _worker(sys.executable) as ours, _worker(Effort.other_python or sys.executable) as theirs:
        print_table(
            f"Every kind of decoding, beside {peer}",
            ["what", "code", "channel", *kernels],
            _rows(ours, theirs, kernels),
        )
    print_table(
        "Start to finish", ["`fecd word encode`", "`import numpy`", "times as long"], [_start_up()]
    )
