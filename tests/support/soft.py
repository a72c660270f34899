"""Frames as soft values."""

import numpy as np

from fecd.coding import Codec


def noisy_int8(code, sizes, **options):
    """A frame of int8 ratios for each payload size, with noise that spoils some."""
    rng = np.random.default_rng(1)
    frames = []
    for size in sizes:
        bits = np.unpackbits(
            np.frombuffer(Codec(code).encode(rng.bytes(size), **options), np.uint8)
        )
        values = 20 - 40.0 * bits + rng.normal(0, rng.uniform(4, 24), len(bits))
        frames.append(values.clip(-128, 127).astype(np.int8))
    return frames
