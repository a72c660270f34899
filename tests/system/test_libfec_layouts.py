"""Raw layouts against libfec, which is given one word at a time."""

import ctypes
import random

import pytest

from fecd.coding import BUILT_IN_NAMES, Codec
from tests.support.libfec import load_libfec


@pytest.fixture(scope="module")
def libfec():
    return load_libfec()


def damaged(frame, places, rng):
    return bytes(
        byte ^ (rng.randrange(1, 256) if place in places else 0) for place, byte in enumerate(frame)
    )


@pytest.mark.parametrize("depth", [1, 2, 5, 8])
@pytest.mark.parametrize("fill", [0, 1, 109, 222])
def test_a_ccsds_block_with_virtual_fill_and_erasures(libfec, depth, fill):
    rng, codec = random.Random(fill), Codec("ccsds-dual-rs-255-223")
    options = {"raw": True, "interleave": depth, "deal": True, "tail": "shorten"}
    payload = rng.randbytes(depth * (223 - fill))
    block = bytearray(payload + bytes(32 * depth))
    for word in range(depth):
        checks = ctypes.create_string_buffer(32)
        libfec.encode_rs_ccsds(payload[word::depth], checks, fill)
        block[len(payload) + word :: depth] = checks.raw
    assert codec.encode(payload, **options) == block

    symbols = rng.sample(range(255 - fill), 22)
    erased = [symbol * depth + word for symbol in symbols[:12] for word in range(depth)]
    wrong = [symbol * depth + word for symbol in symbols[12:] for word in range(depth)]
    received = damaged(block, {*erased, *wrong}, rng)
    result = codec.decode(received, erased=erased, **options)
    assert (result.payload, result.corrected) == (payload, depth)
    assert result.bits_corrected == sum((block[at] ^ received[at]).bit_count() for at in wrong)


def test_erased_positions_are_libfecs(libfec):
    rng, codec = random.Random(1), Codec("ccsds-rs-255-223")
    sent = codec.encode(rng.randbytes(223), raw=True)
    erased = rng.sample(range(255), 32)
    received = damaged(sent, erased, rng)
    word = ctypes.create_string_buffer(received, 255)
    assert libfec.decode_rs_8(word, (ctypes.c_int * 32)(*erased), 32, 0) == 32
    assert codec.decode(received, raw=True, erased=erased).payload == word.raw[:223] == sent[:223]


@pytest.mark.parametrize("name", [name for name in BUILT_IN_NAMES if name.startswith("fx25-")])
def test_an_fx25_block_is_a_whole_word_without_the_zeros_after_its_data(libfec, name):
    codec = Codec(name)
    n, k = codec.code.n, codec.code.k
    data = random.Random(n).randbytes(k)
    coder = ctypes.c_void_p(libfec.init_rs_char(8, 0x11D, 1, 1, n - k, 0))
    checks = ctypes.create_string_buffer(n - k)
    libfec.encode_rs_char(coder, data + bytes(255 - n), checks)
    libfec.free_rs_char(coder)
    assert codec.encode(data, raw=True) == data + checks.raw
