"""Product codes."""

import math
import random

import numpy as np
import pytest

from fecd.coding import Codec, available_kernels, parse_code
from fecd.coding.codes import find_products
from fecd.values import CodingError

PRODUCTS = {
    "dmr-bptc-196-96": 4,
    "product(hamming-15-11, hamming-7-4)": 4,
    "product(hamming(4).extend(), hamming-8-4)": 7,
    "product(parity(9), 'bch-15-7')": 4,
    "product(bch-15-7, golay-23-12)": 17,
    "product(hamming-127-120, parity(8))": 2,
    "product(hamming-32-26, hamming-32-26)": 7,
}


def test_the_array_has_a_codeword_in_each_row_and_each_column():
    message = np.array(random.Random(1).choices([0, 1], k=44))
    frame = Codec("product(hamming-15-11, hamming-7-4)").encode(
        np.packbits(message).tobytes(), raw=True, bits=44
    )
    across, down = (
        np.array([list(map(int, row)) for row in parse_code(name).generator])
        for name in ("hamming-15-11", "hamming-7-4")
    )
    expected = down.T @ message.reshape(4, 11) @ across % 2
    assert (
        np.unpackbits(np.frombuffer(frame, np.uint8), count=105).tolist()
        == expected.ravel().tolist()
    )


def hard_patterns(n, width, weight, rng):
    """Scattered errors, and errors packed into a few rows and columns, which defeat decoding each in turn."""
    yield rng.sample(range(n), weight)
    rows = rng.sample(range(n // width), rng.randint(1, min(weight, n // width)))
    columns = rng.sample(range(width), min(width, math.ceil(weight / len(rows)) + rng.randrange(2)))
    cells = [row * width + column for row in rows for column in columns]
    yield rng.sample(cells, min(weight, len(cells)))


@pytest.mark.parametrize("kernel", available_kernels())
@pytest.mark.parametrize(("spec", "radius"), PRODUCTS.items())
@pytest.mark.sampled(10)
def test_the_radius_is_always_corrected_and_nothing_further_is(spec, radius, kernel):
    codec, rng = (
        Codec(parse_code(parse_code(spec).spec), kernel=kernel),
        random.Random(1),
    )  # as a registry keeps it
    assert (codec.decoder, codec.radius) == ("product", radius)
    found = max(find_products(codec.code), key=lambda each: each.rows.d * each.columns.d)
    n, k = codec.code.n, codec.code.k

    weights = [radius] * 150 + [radius + 1] * 50 + list(range(1, radius))
    patterns = [
        each
        for weight in weights
        for each in hard_patterns(len(found.places), found.rows.n, weight, rng)
    ]
    errors = np.zeros((len(patterns), n), np.uint8)
    for row, cells in zip(errors, patterns, strict=True):
        row[[found.places[cell] for cell in cells]] = 1

    frame = codec.encode(
        rng.randbytes((len(patterns) * k + 7) // 8), raw=True, bits=len(patterns) * k
    )
    damaged = np.frombuffer(frame, np.uint8) ^ np.packbits(errors)
    details = codec.decode(
        damaged.tobytes(), raw=True, bits=len(patterns) * k, details=True
    ).details
    for error, detail in zip(errors, details, strict=True):
        assert len(detail.positions) <= radius
        assert error.sum() > radius or list(detail.positions) == np.flatnonzero(error).tolist()


def test_dmrs_spare_bit_is_corrected_too():
    codec = Codec("dmr-bptc-196-96")
    frame = codec.encode(b"twelve bytes", raw=True)
    result = codec.decode(bytes([frame[0] ^ 0b11110000]) + frame[1:], raw=True)
    assert (result.payload, result.bits_corrected) == (b"twelve bytes", 4)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("product(hamming-63-57, hamming-63-57)", "limit of 1024"),
        ("product(qr-rs-26-19, parity(3))", "two binary codes"),
        ("product(odd-parity-9-8, parity(3))", "offset"),
        ("product(hamming(3", "expected"),
        ("product(" * 50 + "parity(2)" + ", parity(2))" * 50, "nesting"),
    ],
)
def test_what_is_no_product_is_refused(spec, cause):
    with pytest.raises(CodingError, match=cause):
        parse_code(spec)
