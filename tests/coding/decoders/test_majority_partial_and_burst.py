import math

import numpy as np
import pytest

from fecd.coding import Codec, CodingError, LinearCode, available_kernels
from tests.support import brute
from tests.support.damage import damage, decode_blocks, random_blocks
from tests.support.processes import run_fecd

every_kernel = pytest.mark.parametrize("kernel", available_kernels())


@every_kernel
@pytest.mark.parametrize(("r", "m"), [(2, 6), (2, 7), (3, 7), (4, 8), (2, 10), (6, 10)])
def test_majority_logic_corrects_t_errors_and_detects_one_more(kernel, r, m):
    codec, rng, t = (
        Codec(f"reed_muller({r}, {m}).systematic()", kernel=kernel),
        np.random.default_rng(1),
        2 ** (m - r - 1) - 1,
    )
    assert (codec.decoder, codec.radius) == ("majority", t)
    messages, words = random_blocks(codec, 30, rng)
    result = decode_blocks(codec, words ^ damage(codec.code, 30, t, 0, rng)[0])
    assert (result.payload, result.bits_corrected) == (brute.packed(messages), 30 * t)
    assert (
        decode_blocks(codec, words ^ damage(codec.code, 30, t + 1, 0, rng)[0]).uncorrectable == 30
    )
    flips, erased = damage(codec.code, 30, 1, 2 * t - 1, rng)
    assert decode_blocks(codec, words ^ flips, erased).payload == brute.packed(messages)


@every_kernel
@pytest.mark.parametrize(("n", "k"), [(43, 17), (46, 18), (150, 17)])
@pytest.mark.sampled(4)
def test_a_partial_table_proves_the_true_t_or_all_that_fits(kernel, n, k):
    rng = np.random.default_rng(n)
    code = brute.random_code(rng, n, k, offset=True)
    distance = (
        (brute.encode(code, brute.all_words(k)[1:]) ^ brute.bits_of(code.offset)).sum(axis=1).min()
    )
    fits = max(w for w in range(n) if sum(math.comb(n, i) for i in range(1, w + 1)) <= 2**22)
    codec = Codec(code, kernel=kernel)
    assert (codec.decoder, codec.radius) == ("partial-table", min((distance - 1) // 2, fits))
    messages, words = random_blocks(codec, 200, rng)
    for weight in range(codec.radius + 1):
        result = decode_blocks(codec, words ^ damage(code, 200, weight, 0, rng)[0])
        assert (result.payload, result.bits_corrected) == (brute.packed(messages), 200 * weight)
    assert (
        decode_blocks(codec, words ^ damage(code, 200, codec.radius + 1, 0, rng)[0]).uncorrectable
        > 190
    )


def test_a_long_crc_corrects_what_its_table_proves():
    # Its distance is 5 up to 3006 bits.
    codec, rng = Codec("cyclic(2000, 0x104C11DB7)"), np.random.default_rng(2)
    messages, words = random_blocks(codec, 50, rng)
    assert (codec.decoder, codec.radius) == ("partial-table", 2)
    assert decode_blocks(
        codec, words ^ damage(codec.code, 50, 2, 0, rng)[0]
    ).payload == brute.packed(messages)


def test_a_large_code_that_corrects_nothing_says_so(tmp_path):
    rows = brute.random_code(np.random.default_rng(3), 60, 30).generator
    code = LinearCode.from_matrices(["11" + "0" * 58, *rows[1:]])
    codec = Codec(code)
    assert (codec.radius, codec.burst_length, code.can_correct) == (0, 0, False)
    assert codec.decode(brute.flipped(codec.encode(b"hello"), 9)).uncorrectable == 1
    with pytest.raises(CodingError, match="corrects no burst"):
        codec.decode(b"", mode="burst")
    assert "corrects nothing" in run_fecd("encode", "--code", code.spec, "-o", tmp_path / "out").err
    assert "corrects no errors" in run_fecd("simulate", "bsc(0.1)", "--code", "parity-9-8").err


def bursts(n, length):
    """Every pattern whose errors lie within `length` bits."""
    return np.array(
        [
            brute.bits_of(f"{pattern << shift:0{n}b}")
            for pattern in range(1, 1 << length, 2)
            for shift in range(n - pattern.bit_length() + 1)
        ]
    )


@every_kernel
@pytest.mark.parametrize(
    "spec",
    [
        "cyclic(26, 0x5B9)",
        "cyclic(35, 0x56B)",
        "golay-23-12",
        "hamming-7-4",
        "bch-15-7",
        "reed_solomon(6, 4, 3)",
    ],
)
def test_every_burst_up_to_the_stated_length_is_corrected_and_no_longer_could_be(kernel, spec):
    codec = Codec(spec, kernel=kernel)
    code, errors = codec.code, bursts(codec.code.block_bits, codec.burst_length)
    messages, words = random_blocks(codec, len(errors), np.random.default_rng(4))
    for details in (False, True):
        result = decode_blocks(codec, words ^ errors, mode="burst", details=details)
        assert (result.payload, result.bits_corrected) == (brute.packed(messages), errors.sum())
    longer = bursts(code.block_bits, codec.burst_length + 1)
    assert len({code.syndrome(int(brute.text_of(pattern), 2)) for pattern in longer}) < len(longer)
    plain, detailed = (
        decode_blocks(codec, longer, mode="burst", details=details) for details in (False, True)
    )
    assert (plain.best_effort, plain.uncorrectable) == (
        detailed.best_effort,
        detailed.uncorrectable,
    )


def test_an_rds_block_and_a_fire_code(fec):
    rds, word = (
        f"cyclic(26, 0x5B9).offset('{0xFC:026b}')",
        brute.packed("01000010111000010111001100"),
    )
    result = fec.decode(rds, word, raw=True, size=2, mode="burst", details=True)
    assert (result.payload.hex(), result.details[0].positions, fec.get_code(rds).burst_length) == (
        "22e1",
        (1, 2),
        5,
    )
    assert Codec("cyclic(224, 0x10004820009)").burst_length >= 12  # GSM's


def test_a_long_codes_own_decoder_serves_for_bursts_within_its_radius():
    codec = Codec("ccsds-rs-255-223")
    assert codec.burst_length == 121
    assert (
        codec.decode(brute.flipped(codec.encode(b"hello"), *range(7, 128)), mode="burst").payload
        == b"hello"
    )


def test_the_burst_mode_refuses_erasures_and_ratios():
    codec = Codec("golay-24-12")
    with pytest.raises(CodingError, match="no erasures"):
        codec.decode(bytes(3), raw=True, mode="burst", erasures=b"\1\0\0")
    with pytest.raises(CodingError, match="no soft input"):
        codec.decode_soft([1.0] * 24, raw=True, mode="burst")
