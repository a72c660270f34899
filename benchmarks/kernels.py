"""`Codec` on one core: beside liquid-dsp, beside a plain copy, and beside itself."""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.liquid import Liquid
from benchmarks.timing import Work, check, print_table, race
from fecd.channel import Link
from fecd.coding import Codec, LinearCode, available_kernels, parse_code
from fecd.coding.algebra import gf2

SCHEMES = {
    "hamming-7-4": "h74",
    "hamming-8-4": "h84",
    "hamming-12-8": "h128",
    "golay-24-12": "g2412",
    "secded-22-16": "secded2216",
    "secded-39-32": "secded3932",
    "secded-72-64": "secded7264",
}
RATES = (1e-3, 2e-2)
PAYLOAD = np.random.default_rng(1).bytes(24 * 43690)  # about 1 MiB, and whole blocks of every code


def noisy(frame: bytes, rate: float) -> bytes:
    return Link(f"bsc({rate})", seed=1).send([frame])[0].data


def checked_work(code: str | LinearCode, kernel: str | None = None, **options: Any) -> list[Work]:
    """Encoding, then decoding at each rate, once their bytes and counts have matched the NumPy
    kernel's.
    """
    codec, reference = Codec(code, kernel=kernel), Codec(code, kernel="numpy")
    frame = reference.encode(PAYLOAD, **options)
    check(codec.encode(PAYLOAD, **options) == frame, f"encoding {code}")
    work: list[Work] = [partial(codec.encode, PAYLOAD, **options)]
    for received in (noisy(frame, rate) for rate in RATES):
        check(
            codec.decode(received, **options) == reference.decode(received, **options),
            f"decoding {code}",
        )
        work.append(partial(codec.decode, received, **options))
    return work


def liquid_work(scheme: str) -> list[Work]:
    liquid = Liquid(scheme, PAYLOAD)
    liquid.encode()
    liquid.decode(noisy(liquid.coded.raw, RATES[0]))
    right = np.frombuffer(liquid.decoded.raw, np.uint8) == np.frombuffer(PAYLOAD, np.uint8)
    check(right.mean() > 0.998, f"liquid-dsp's {scheme}")  # with no correction it would be 0.992
    return [
        liquid.encode,
        *(partial(liquid.decode, noisy(liquid.coded.raw, rate)) for rate in RATES),
    ]


def scrambled(code: LinearCode) -> LinearCode:
    """An equally strong code whose matrix is dense and far from systematic."""
    rng = np.random.default_rng(2)
    while gf2.rank(gf2.from_bits(mixer := rng.integers(0, 2, (code.k, code.k), np.uint8))) < code.k:
        pass
    rows = mixer @ gf2.to_bits(code.generator_rows, code.n) % 2
    return LinearCode.from_matrices(rows[:, rng.permutation(code.n)].tolist())


def megabytes(seconds: float) -> str:
    return f"{len(PAYLOAD) / seconds / 1e6:.0f}"


def run() -> None:
    ours = {name: checked_work(name, raw=True) for name in SCHEMES}
    races = {
        name: list(map(race, ours[name], liquid_work(scheme))) for name, scheme in SCHEMES.items()
    }
    rows = [
        [name, *(f"{megabytes(r.ours)} / {megabytes(r.theirs)}, {r}" for r in row)]
        for name, row in races.items()
    ]
    columns = [[r.ratio for r in column] for column in zip(*races.values(), strict=True)]
    means = list(map(statistics.geometric_mean, columns))
    rows.append(["geometric mean", *(f"{mean:.1f}x" for mean in means)])
    rows.append(["least", *(f"{min(ratios):.1f}x" for ratios in columns)])
    header = ["encode", *(f"decode at {rate:g}" for rate in RATES)]
    print_table("Beside liquid-dsp", ["MB/s of payload, fecd / liquid-dsp", *header], rows)
    print_table("Beside the built-in code's raw frames", ["what", *header], _variants(ours))
    print_table(
        "Share of the copy limit",
        ["encode / decode at 0.001", *available_kernels()],
        map(_shares, SCHEMES),
    )


def _variants(plain: dict[str, list[Work]]) -> Iterator[list[object]]:
    custom = [
        list(map(race, checked_work(scrambled(parse_code(n)), raw=True), plain[n])) for n in SCHEMES
    ]
    yield [
        "a dense non-systematic matrix, the worst of the seven sizes",
        *(min(c, key=lambda r: r.ratio) for c in zip(*custom, strict=True)),
    ]
    golay = "golay-24-12"
    yield [f"checked frames in `{golay}`", *map(race, checked_work(golay), plain[golay])]
    for depth in (4, 16, 100, 1001, 1376):
        yield [
            f"`{golay}` at `interleave={depth}`",
            *map(race, checked_work(golay, raw=True, interleave=depth), plain[golay]),
        ]


def _shares(name: str) -> list[str]:
    coded = np.frombuffer(Codec(name).encode(PAYLOAD, raw=True), np.uint8)
    copy = partial(np.copyto, np.empty_like(coded), coded)
    works = [checked_work(name, kernel, raw=True)[:2] for kernel in available_kernels()]
    return [
        name,
        *(" / ".join(f"{race(work, copy, 5).ratio:.1%}" for work in pair) for pair in works),
    ]
