"""Codes from other implementations, named from a few of their words."""

import math
import random

import bchlib
import pytest
import reedsolo
from dmr_utils3 import bptc

from fecd.coding import Codec
from tests.support.unknown_codes import Device, crc, matrix, outcome


def reed_solomon(rng):
    width = rng.choice([3, 4, 5, 6, 7, 8, 8, 8, 8])
    order = (1 << width) - 1
    field = rng.choice(reedsolo.find_prime_polys(c_exp=width))
    n = rng.randrange(6, order + 1)
    checks = rng.randrange(2, min(n - 2, 33))
    first_root = rng.choice([0, 1, rng.randrange(order)])
    step = rng.choice(
        [1, 1, rng.choice([each for each in range(1, order) if math.gcd(each, order) == 1])]
    )
    reedsolo.init_tables(field, 2, width)
    generator = reedsolo.gf_pow(2, step)
    k = width * (n - checks)

    def encode(message):
        reedsolo.init_tables(field, generator, width)
        symbols = [message >> shift & order for shift in reversed(range(0, k, width))]
        word = reedsolo.rs_encode_msg(bytearray(symbols), checks, first_root, generator)
        return "".join(f"{symbol:0{width}b}" for symbol in word)

    return Device(
        "reed-solomon", k, encode, rng.choice([2, 4, 12]), rng.choice(["msb", "msb", "lsb"])
    )


def flash_page(rng):
    size, m = rng.choice([(16, 8), (64, 10), (256, 12), (512, 13), (512, 14), (1024, 14)])
    codec = bchlib.BCH(rng.choice([2, 4, 8, 12]), m=m)

    def checks(data):
        return int.from_bytes(codec.encode(data)) >> -codec.ecc_bits % 8

    # As Linux does it, so that an erased page is a codeword.
    offset = rng.choice([0, checks(b"\xff" * size) ^ (1 << codec.ecc_bits) - 1])

    def encode(message):
        return f"{message:0{8 * size}b}{checks(message.to_bytes(size)) ^ offset:0{codec.ecc_bits}b}"

    return Device("bch", 8 * size, encode, 6, rng.choice(["msb", "lsb"]))


@pytest.mark.parametrize(
    ("draw", "least_right"), [(reed_solomon, 57), (flash_page, 58), (crc, 50), (matrix, 35)]
)
@pytest.mark.slow
def test_sixty_codes_of_each_kind_are_named_or_honestly_left_open(draw, least_right):
    rng = random.Random(1)
    outcomes = [outcome(draw(rng), rng) for _ in range(60)]
    print(outcomes.count("right"), "of 60 were named")
    assert outcomes.count("right") >= least_right


def test_dmrs_product_code_is_that_of_dmr_utils3():
    rng, codec = random.Random(1), Codec("dmr-bptc-196-96")
    for message in (rng.randbytes(12) for _ in range(100)):
        assert (
            codec.encode(message, raw=True)
            == bptc.interleave_19696(bptc.encode_19696(message)).tobytes()
        )
