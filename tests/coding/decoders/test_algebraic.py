from functools import reduce
from itertools import combinations

import numpy as np
import pytest

from fecd.coding import (
    BUILT_IN_NAMES,
    Codec,
    CodingError,
    LimitError,
    LinearCode,
    available_kernels,
    parse_code,
)
from fecd.coding.algebra import polynomials
from fecd.coding.decoders.algebraic import Algebraic
from fecd.coding.decoders.table import Table
from fecd.coding.frames import Framing, Layout
from fecd.coding.kernels import select_kernel
from tests.support import brute, gf256
from tests.support.damage import damage, decode_blocks, random_blocks

every_kernel = pytest.mark.parametrize("kernel", available_kernels())
# With the designed distances of the published tables.
DESIGNS = {
    "bch(63, 36)": 11,
    "bch(63, 36).extend()": 12,
    "bch(91, 56, primitive=137)": 11,
    "bch(127, 64).shorten([3, 9, 63])": 21,
    "bch(255, 131).extend().shorten(20)": 38,
    "cyclic(255, 0x1ee5b42fd, systematic=false)": 9,
    f"bch(511, 421).offset('{'1' * 511}')": 21,
    "bch(1023, 608)": 91,
    "sarsat-bch-250-202": 13,
    "bch(2047, 2025)": 5,
    "bch(4200, 4096)": 17,
    "bch(4095, 4023).extend().shorten(1)": 14,
    "bch(65535, 65343)": 25,
    "reed_solomon(15, 7, 4)": 9,
    "reed_solomon(20, 19)": 2,
    "reed_solomon(511, 451, 9)": 61,
    "reed_solomon(100, 80, 16, first_root=-5, root_step=7)": 21,
    **{
        name: int(name.split("-")[-2]) - int(name.split("-")[-1]) + 1
        for name in BUILT_IN_NAMES
        if "-rs-" in name
    },
}


@every_kernel
@pytest.mark.parametrize(("spec", "distance"), DESIGNS.items(), ids=lambda value: str(value)[:30])
@pytest.mark.sampled(30)
def test_errors_and_erasures_within_the_designed_distance_are_corrected(kernel, spec, distance):
    codec, rng, t = Codec(spec, kernel=kernel), np.random.default_rng(1), (distance - 1) // 2
    assert (codec.decoder, codec.radius) == ("algebraic", t)
    count = 1 if kernel == "numpy" else 9 if codec.code.n > 5000 else 41
    messages, words = random_blocks(codec, count, rng)
    for errors in sorted({0, min(t, 1), t // 2, t}):
        for erasures in {0, distance - 1 - 2 * errors}:
            flips, erased = damage(codec.code, count, errors, erasures, rng)
            result = decode_blocks(codec, words ^ flips, erased)
            assert (result.payload, result.bits_corrected) == (
                brute.packed(messages),
                (flips & ~erased).sum(),
            )


@pytest.mark.parametrize(
    "spec",
    [
        "bch(63, 36)",
        "bch(63, 36).extend()",
        "bch(1100, 1078)",
        "bch(1100, 1078).extend()",
        "cyclic(2000, 0xF67C95)",
        "reed_solomon(12, 8, 4)",
        "dmr-rs-12-9",
    ],
)
def test_a_block_that_is_reported_corrected_is_a_codeword_within_the_radius(spec):
    codec, rng = Codec(spec), np.random.default_rng(2)
    code, count = codec.code, 1500
    words = (
        random_blocks(codec, count, rng)[1]
        ^ damage(code, count, codec.radius + 1 + code.n % 2, 0, rng)[0]
    )
    result = decode_blocks(codec, words)
    again = brute.unpacked(
        codec.encode(result.best_effort, raw=True, bits=count * code.message_bits), words.size
    )
    differing = (again.reshape(words.shape) != words).reshape(count, code.n, -1)
    near = differing.any(axis=2).sum(axis=1) <= codec.radius
    assert (result.uncorrectable, result.bits_corrected) == ((~near).sum(), differing[near].sum())
    assert not differing[~near, : code.k].any()
    assert decode_blocks(codec, words, details=True).uncorrectable == result.uncorrectable > 0


@pytest.mark.parametrize(
    "spec",
    [
        "bch(15, 7)",
        "bch(15, 5)",
        "bch(15, 5).extend()",
        "bch(13, 5)",
        "cyclic(15, 0x273)",
        "cyclic(17, 0x139)",
        "bch(17, 7)",
    ],
)
def test_small_codes_agree_with_the_table_on_every_word(spec):
    code, kernel = parse_code(spec), select_kernel()
    frames, radius = [brute.packed(brute.all_words(code.n))], Algebraic().radius(code)
    layout = Layout.of(code, Framing(raw=True))
    table, algebraic = (
        kernel.decode(method.build(code, kernel), layout, frames, radius)
        for method in (Table(), Algebraic())
    )
    assert radius > 0 and table == algebraic


@every_kernel
def test_every_word_of_a_tiny_reed_solomon_code_goes_to_the_codeword_beside_it(kernel):
    codec = Codec("reed_solomon(3, 1, 2)", kernel=kernel)
    codewords = brute.unpacked(codec.encode(bytes([0b00011011]), raw=True)).reshape(4, 6)
    for word in brute.all_words(6):
        distances = (word != codewords).reshape(4, 3, 2).any(axis=2).sum(axis=1)
        result = decode_blocks(codec, word[None])
        assert (result.ok and result.payload) == (
            distances.min() <= 1 and bytes([int(distances.argmin()) << 6])
        )


def test_a_reed_solomon_codeword_is_zero_at_each_root():
    word = Codec("reed_solomon(40, 30, first_root=3, root_step=2)").encode(
        bytes(range(30)), raw=True
    )
    for root in gf256.POWERS[6:26:2]:
        assert reduce(lambda value, symbol: gf256.multiply(value, root) ^ symbol, word) == 0


@pytest.mark.parametrize("spec", ["bch(1100, 1067)", "bch(4200, 4096).shorten(3)"])
def test_a_long_codeword_is_its_message_and_then_a_remainder(spec):
    codec = Codec(spec)
    for message, word in zip(*random_blocks(codec, 3, np.random.default_rng(3)), strict=True):
        assert polynomials.remainder(int(brute.text_of(word), 2), codec.code.polynomial) == 0
        assert np.array_equal(word[: len(message)], message)


def test_known_answers():
    assert (
        Codec("bch(91, 56, primitive=137)").encode(b"Hello  ", raw=True).hex()
        == "48656c6c6f2020c510fbe2e0"
    )
    codec, word = Codec("cyclic(112, 0x1FFF409)"), bytes.fromhex("8D000001202CC371C32CE0B8779D")
    assert codec.decode(word, raw=True).outcome == "clean"
    for pair in combinations(range(112), 2):
        assert codec.decode(brute.flipped(word, *pair), raw=True).payload == word[:11]


def test_the_structure_is_found_in_a_matrix_from_another_tool():
    rows = brute.matrix(parse_code("bch(127, 92, primitive=0x83).extend()").generator)
    # The parity bit first, then the lowest power.
    mixed = np.tril(np.ones((92, 92), int)) @ rows[:, ::-1] % 2
    for code in (
        LinearCode.from_matrices(mixed.tolist()),
        LinearCode.from_matrices(parity_check=parse_code("bch(63, 30)").parity_check),
    ):
        codec, rng = Codec(code), np.random.default_rng(4)
        messages, words = random_blocks(codec, 50, rng)
        assert (codec.decoder, codec.radius) == ("algebraic", {128: 5, 63: 6}[code.n])
        assert decode_blocks(
            codec, words ^ damage(code, 50, codec.radius, 0, rng)[0]
        ).payload == brute.packed(messages)


def test_a_code_has_one_fingerprint_however_it_was_reached():
    assert parse_code("bch(2047, 2014).shorten(1500)") == parse_code(
        "bch(547, 514, primitive=0x805)"
    )
    assert parse_code("bch(2047, 2014).extend().shorten(1500)") == parse_code(
        "bch(547, 514, 0x805).extend()"
    )
    assert (
        parse_code("reed_solomon(255, 239).shorten(51)").fingerprint
        == parse_code("dvb-rs-204-188").fingerprint
    )


@every_kernel
def test_interleaving_moves_whole_symbols(kernel):
    for name in ("dvb-rs-204-188", "p25-rs-24-12"):
        codec = Codec(name, kernel=kernel)
        messages, words = random_blocks(codec, 10, np.random.default_rng(5))
        frame = brute.packed(words.reshape(2, 5, codec.code.n, -1).swapaxes(1, 2))
        assert codec.encode(brute.packed(messages), raw=True, interleave=5) == frame
        burst = range(7, 7 + (5 * codec.radius - 1) * codec.symbol_bits + 1)
        assert codec.decode(
            brute.flipped(frame, *burst), raw=True, interleave=5
        ).payload == brute.packed(messages)


@pytest.mark.parametrize(
    "spec", ["bch(63, 36)", "bch(2047, 2014)", "dvb-rs-204-188", "reed_muller(2, 7)"]
)
def test_soft_input_corrects_weak_errors_beyond_the_radius_and_refuses_noise(spec):
    codec, rng = Codec(spec), np.random.default_rng(6)
    messages, words = random_blocks(codec, 1, rng)
    llrs = 4 - 8.0 * words[0]
    wrong = np.arange(codec.radius + 3) * codec.symbol_bits
    llrs[wrong] *= np.where(wrong < 3 * codec.symbol_bits, -0.1, -0.2)
    assert codec.decode_soft(llrs, raw=True, bits=messages.size).payload == brute.packed(messages)
    llrs = 4 - 8.0 * words[0]
    llrs[: 2 * codec.radius * codec.symbol_bits] = 0
    assert codec.decode_soft(llrs, raw=True, bits=messages.size).payload == brute.packed(messages)
    if codec.radius > 5:
        assert not codec.decode_soft(rng.normal(size=len(llrs)), raw=True, bits=messages.size).ok


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("bch(65536, 65520)", "n is 65536"),
        ("bch(65535, 100)", "check bits"),
        ("bch(4200, 4097)", "nearest k"),
        ("bch(200, 186, primitive=0x89)", "degree 8 to 16"),
        ("bch(2047, 2025).dual()", "needs a binary code with n <= 1024"),
        ("bch(2047, 2025).shorten([5])", "listed positions"),
        ("cyclic(2000, 0x805, systematic=false)", "n is 2000"),
        ("cyclic(20, 0b110)", "no constant term"),
        ("reed_solomon(256, 200)", "must be from 2 to 255"),
        ("reed_solomon(10, 10)", "k is 10"),
        ("reed_solomon(10, 5, polynomial=0x11B)", "not primitive"),
        ("reed_solomon(100, 50, root_step=3)", "only 85 positions"),
        ("reed_solomon(5000, 4990, 16)", "length in bits"),
        ("reed_solomon(10, 5).extend()", "extending needs"),
        ("reed_solomon(7, 5, 3).basis([1, 2, 3])", "independent"),
        ("golay().basis([1])", "only a Reed-Solomon"),
    ],
)
def test_bad_specs_are_refused_with_the_cause(spec, message):
    with pytest.raises(CodingError, match=message):
        parse_code(spec)


def test_a_mode_or_radius_that_the_decoder_cannot_honour_is_refused():
    with pytest.raises(LimitError, match="complete decoding needs"):
        Codec("dvb-rs-204-188").decode(b"", mode="complete")
    with pytest.raises(CodingError, match="radius 6 is more than"):
        Codec("bch(63, 36)").decode(b"", radius=6)
    assert not decode_blocks(
        Codec("bch(63, 36)"), np.eye(3, 63, dtype=np.uint8).sum(axis=0)[None], radius=2
    ).ok
