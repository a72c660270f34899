import contextlib
import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fecd.coding import CodingError, LinearCode, parse_code
from tests.support import brute


def codewords(code):
    return {brute.text_of(word) for word in brute.encode(code, brute.all_words(code.k))}


@pytest.mark.parametrize(
    ("generator", "parity_check"),
    [
        ("100011 010101 001110", "011100 101010 110001"),
        ("110100 011010 101001", "100101 010110 001011"),
    ],
)
def test_systematic_forms_pair_up_as_in_the_books(generator, parity_check):
    assert LinearCode.from_matrices(generator.split()).parity_check == tuple(parity_check.split())
    assert LinearCode.from_matrices(parity_check=parity_check.split()).generator == tuple(
        generator.split()
    )


@pytest.mark.parametrize(
    ("spec", "generator"),
    [
        ("hamming(3, layout='matlab')", "1101000 0110100 1110010 1010001"),
        ("Hamming(3, positional)", "1110000 1001100 0101010 1101001"),
        ("cyclic(7, 0b1011, systematic=false)", "1011000 0101100 0010110 0001011"),
        ("cyclic(7, 0xB)", "1000101 0100111 0010110 0001011"),
        ("cyclic(7, 0xB, false).systematic()", "1000101 0100111 0010110 0001011"),
        ("reed_muller(1, 3)", "11111111 01010101 00110011 00001111"),
        (" hamming-7-4 . shorten(2) ", "10110 01111"),
        ("parity_check('111')", "101 011"),
    ],
)
def test_specs_give_the_known_matrices(spec, generator):
    assert parse_code(spec).generator == tuple(generator.split())


@pytest.mark.parametrize(
    ("n", "k", "octal"),
    [
        (15, 7, 0o721),
        (31, 16, 0o107657),
        (63, 45, 0o1701317),
        (127, 113, 0o41567),
        (255, 239, 0o267543),
    ],
)
def test_bch_generators_match_the_published_table(n, k, octal):
    assert int(parse_code(f"bch({n}, {k})").generator[-1], 2) == octal


@pytest.mark.parametrize("seed", range(25))
def test_derived_codes_hold_the_words_that_their_definitions_say(seed):
    rng = np.random.default_rng(seed)
    code = brute.random_code(rng, 10, 4)
    words, at = codewords(code), int(rng.integers(10))
    assert codewords(code.extend()) == {word + str(word.count("1") % 2) for word in words}
    assert codewords(code.systematic()) == words
    assert codewords(code.shorten([at])) == {
        word[:at] + word[at + 1 :] for word in words if word[at] == "0"
    }
    if code.d > 1:
        assert codewords(code.puncture(positions=[at])) == {
            word[:at] + word[at + 1 :] for word in words
        }
        assert codewords(code.puncture(1)) == {word[:-1] for word in words}
    orthogonal = [
        word for word in brute.all_words(10) if not (brute.matrix(code.generator) @ word % 2).any()
    ]
    assert codewords(code.dual()) == set(map(brute.text_of, orthogonal))
    checks = [*code.parity_check, code.parity_check[0]]
    again = LinearCode.from_matrices(parity_check=checks)
    assert (codewords(again), again.parity_check) == (words, tuple(checks))


def test_the_fingerprint_covers_the_generator_and_the_offset():
    assert parse_code("repetition-3-1").fingerprint == hashlib.sha256(b"111\n000\n").hexdigest()
    assert parse_code("parity-9-8").fingerprint != parse_code("odd-parity-9-8").fingerprint


@pytest.mark.parametrize("name", ["teletext-hamming-24-18", "hamming-1024-1013"])
def test_any_code_can_be_written_as_a_spec(name):
    assert parse_code(parse_code(name).spec) == parse_code(name)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("golay-24-21", "did you mean golay-24-12"),
        ("haming(3)", "did you mean hamming"),
        ("hamming(11)", "r is 11.*1024"),
        ("hamming(3.5)", "whole number"),
        ("hamming()", "missing"),
        ("hamming(3, size=2)", "no parameter 'size'"),
        ("hamming(3", "expected ',' or '\\)' at column 10"),
        ("hamming(3).shorten(4)", "shorten by 4"),
        ("hamming(3).shorten([7])", "position 7"),
        ("hamming(3).puncture([1, 1])", "twice"),
        ("hamming(10).extend().extend()", "1025.*1024"),
        ("cyclic(7, 0b111)", "does not divide"),
        ("bch(15, 8)", r"nearest k are \[1, 5, 7, 11\]"),
        ("bch(15, 7, primitive=0x1F)", "not primitive"),
        ("generator('110', '01')", "row 2"),
        ("generator('120')", "only 0 and 1"),
        ("generator('10', '01')", "no check bits"),
        ("golay().offset('1')", "1 bits, but n is 23"),
        ("__import__('os').system('true')", "unknown code family"),
        ("hamming(" + "[" * 100_000, "expected a position"),
        ("hamming(" + "9" * 100_000 + ")", "expected a value"),
        ("hamming(3)" + ".dual()" * 1000, "steps"),
        ("generator(" + "'1'," * 100_000, "tokens"),
        ("x" * 2_000_000, "2000000"),
        ("", "expected a name"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_specs_are_refused_with_the_cause(spec, message):
    with pytest.raises(CodingError, match=message):
        parse_code(spec)


def test_matrices_that_disagree_are_refused():
    with pytest.raises(CodingError, match="different codes"):
        LinearCode.from_matrices(["111"], ["110", "001"])


ARGUMENTS = st.sampled_from(
    [
        "0",
        "1",
        "2",
        "3",
        "7",
        "-1",
        "+07",
        "0xb",
        "1e3",
        "1e999",
        "true",
        "'101'",
        "''",
        "[0]",
        "[]",
        "k=1",
    ]
)
NAMES = "hamming golay bch cyclic reed_muller parity repetition simplex generator parity_check"
OPERATIONS = "extend shorten puncture dual systematic offset"


def calls(names):
    return st.builds(
        "{}({})".format,
        st.sampled_from(names.split()),
        st.lists(ARGUMENTS, max_size=3).map(",".join),
    )


@given(
    st.text(max_size=30)
    | st.builds(
        lambda a, b: ".".join([a, *b]), calls(NAMES), st.lists(calls(OPERATIONS), max_size=3)
    )
)
def test_any_spec_gives_a_code_or_a_clear_error(spec):
    with contextlib.suppress(CodingError):
        code = parse_code(spec)
        assert 1 <= code.k < code.n <= 1024
