"""Seeded erasures and ratios, for comparing the native kernel's answers with NumPy's."""

import numpy as np

from fecd.coding import Codec, parse_code
from tests.support import brute

# One for each search and each hard decoder, with offsets, odd distances and no distance to speak
# of.
HINTED = [
    "hamming-7-4",
    "hamming-8-4",
    "golay-24-12",
    "golay-23-12.offset(0x1234)",
    "bch-15-7",
    "parity-9-8",
]
HINTED += [
    "repetition-3-1",
    "repetition(2)",
    "generator('100', '010')",
    "reed-muller-16-5",
    "reed-muller-128-8",
]
HINTED += [
    "reed_muller(1, 5).offset(0xF00F)",
    "bch(31, 11)",
    "bch(63, 10)",
    "bch-31-21",
    "secded-72-64",
]
HINTED += [
    "bch-63-45",
    "hamming-255-247",
    "bch(63, 36).extend()",
    "reed_muller(2, 6)",
    "bch(1100, 1067)",
]


def ratios_for(frame, rng, kind, noise):
    bits = brute.unpacked(frame)
    llrs = (1 - 2.0 * bits) + noise * rng.standard_normal(len(bits))
    if kind == "coarse":  # full of ties and zeros
        llrs = np.round(1.5 * llrs)
    elif kind == "certain":
        llrs = np.where(rng.random(len(bits)) < 0.1, np.copysign(np.inf, llrs), np.round(4 * llrs))
    elif kind == "nearly tied":  # by less than a float's sum can hold
        llrs = (np.round(2 * llrs) + 0.5) * (1 + 2.0**-22 * rng.integers(-2, 3, len(bits)))
    elif kind == "wide":
        llrs *= 2.0 ** rng.integers(-8, 8, len(bits)) * rng.choice([1e-30, 1, 1e30])
    return llrs.astype(np.float32)


def assert_hints_match_numpy(codecs, spec, blocks=200):
    code, reference, rng = (
        parse_code(spec),
        Codec(spec, kernel="numpy"),
        np.random.default_rng(len(spec)),
    )
    complete = reference.decoder in ("table", "search")
    blocks = blocks if complete else 12
    per_bit = max(reference.radius, 0.5) / code.n
    for turn, kind in enumerate(["fine", "coarse", "certain", "wide"] * 2 + ["nearly tied"]):
        options = {"raw": bool(rng.integers(2)), "interleave": int(rng.choice([1, 1, 3]))}
        frame = reference.encode(rng.bytes(1 + blocks * code.k // 8), **options)
        options["mode"] = (
            "complete" if complete and turn >= 4 else "detect" if turn == 7 else "bounded"
        )
        llrs = ratios_for(
            frame, rng, kind, rng.choice([0.8, 1.2]) / np.sqrt(-2 * np.log(per_bit)) * 1.3
        )
        damaged, mask = (
            brute.noisy(frame, per_bit / 2, rng),
            brute.noisy(bytes(len(frame)), per_bit * (1 + turn % 3), rng),
        )
        radius = {"radius": 0} if turn == 2 else {}
        expected = (
            reference.decode_soft(llrs, **options),
            reference.decode(damaged, erasures=mask, **options, **radius),
        )
        for codec in codecs:
            found = (
                codec.decode_soft(llrs, **options),
                codec.decode(damaged, erasures=mask, **options, **radius),
            )
            assert found == expected, (kind, options)
