import itertools
import math
import random

import pytest

from fecd.coding import CodingError, LinearCode, compare_codes, field_table, parse_code
from tests.support.processes import run_fecd


def words(code):
    found = {int(code.offset, 2)}
    for row in code.generator:
        found |= {word ^ int(row, 2) for word in found}
    return {f"{word:0{code.n}b}" for word in found}


@pytest.mark.parametrize("k", [*range(1, 70), 120, 128, 256, 512, 1013])
def test_hsiao_has_the_fewest_ones_and_balanced_rows(k):
    code, checks = parse_code(f"hsiao({k})"), next(r for r in range(3, 12) if 2 ** (r - 1) >= k + r)
    lightest = [w for w in range(1, checks + 1, 2) for _ in range(math.comb(checks, w))][
        : k + checks
    ]
    weights = [row.count("1") for row in code.parity_check]
    assert (code.n, code.d, sum(weights), max(weights) - min(weights) < 2) == (
        k + checks,
        4,
        sum(lightest),
        True,
    )
    assert (parse_code(f"secded({k})").n, parse_code(f"secded({k})").d) == (code.n, 4)


def test_the_forms_of_a_generator():
    assert parse_code("secded(64)") == parse_code("secded-72-64")
    assert parse_code("cyclic(7, 0b1101).systematic(right)").generator == (
        "1101000",
        "0110100",
        "1110010",
        "1010001",
    )
    awkward = parse_code("generator('1100', '0011')")
    assert (awkward.standard_order(), awkward.standard_form().generator) == (
        [0, 2, 1, 3],
        ("1010", "0101"),
    )
    assert parse_code("generator('1100', '0011').standard_form(right)").generator == (
        "1010",
        "0101",
    )
    turned = parse_code("generator('1100', '0010').offset('1000').permute([3, 0, 1, 2])")
    assert (turned.generator, turned.offset) == (("0110", "0001"), "0100")
    for bad in ("permute([0, 1])", "permute([0, 0, 1, 2, 3, 4, 5])", "systematic(up)"):
        with pytest.raises(CodingError):
            parse_code(f"hamming-7-4.{bad}")


def test_compare_agrees_with_trying_every_permutation():
    rng, seen = random.Random(1), set()

    def draw(n, k):
        while True:
            try:
                return LinearCode(
                    n,
                    tuple(rng.getrandbits(n) for _ in range(k)),
                    rng.getrandbits(n) * rng.randrange(2),
                )
            except CodingError:
                pass

    for _ in range(300):
        n = rng.randrange(3, 7)
        a, b = (draw(n, k) for k in [rng.randrange(1, n)] * 2)
        first, second, found = words(a), words(b), compare_codes(a, b)
        orders = itertools.permutations(range(n))
        alike = any(
            {"".join(word[i] for i in order) for word in first} == second for order in orders
        )
        closest = (
            "same_encoder" if a == b else "same_codewords" if first == second else "equivalent"
        )
        assert found.relation == (closest if alike else "different")
        assert found.permutation is None or words(a.permute(found.permutation)) == second
        seen.add(found.relation)
    assert len(seen) == 4


@pytest.mark.parametrize(
    ("first", "second", "relation"),
    [
        ("golay-24-12", "bordered-golay-24-12", "equivalent"),
        ("hamming-255-247", "bch(255, 247)", "equivalent"),
        ("reed-muller-32-6", "bch(31, 6).extend()", "equivalent"),
        ("hsiao(32)", "secded(32)", "different"),
        ("bch(127, 64)", "bch(127, 64, 0x83)", "unknown"),
        ("dvb-rs-204-188", "reed_solomon(255, 239).shorten(51)", "same_encoder"),
    ],
)
def test_known_pairs(first, second, relation):
    found = compare_codes(first, second)
    assert found.relation == relation
    if found.permutation:
        assert (
            parse_code(first).permute(found.permutation).systematic()
            == parse_code(second).systematic()
        )


def test_the_two_self_dual_codes_of_length_16_share_their_weights_and_differ():
    e8 = parse_code("reed_muller(1, 3)").generator_rows
    d16 = (*(0b1111 << shift for shift in range(0, 14, 2)), 0x5555)
    a, b = LinearCode(16, (*e8, *(row << 8 for row in e8))), LinearCode(16, d16)
    assert (a.weight_distribution, compare_codes(a, b).relation) == (
        b.weight_distribution,
        "different",
    )


def test_the_field_of_16_is_the_textbooks():
    table = {
        element.power: (element.vector, element.minimal_polynomial) for element in field_table(4)
    }
    assert (table[4], table[5]) == (("0011", "x^4 + x + 1"), ("0110", "x^2 + x + 1"))
    assert (table[3][1], table[7], len(table)) == (
        "x^4 + x^3 + x^2 + x + 1",
        ("1011", "x^4 + x^3 + 1"),
        16,
    )
    assert "root of x^4 + x^3 + 1" in run_fecd("field", 4, "--polynomial", "1 + x^3 + x^4").out
    with pytest.raises(CodingError, match="not primitive"):
        field_table(4, 0x1F)


def test_analysis_gives_the_polynomials_and_marks_tied_leaders(fec):
    found = fec.analyze_code("cyclic(7, 0b1011)")
    assert (found.generator_polynomial, found.check_polynomial) == (
        "x^3 + x + 1",
        "x^4 + x^2 + x + 1",
    )
    assert (
        fec.analyze_code("hamming-7-4").generator_polynomial
        == fec.analyze_code("bch(40, 28)").check_polynomial
        == ""
    )
    for name in ("hamming-8-4", "generator('110100', '011010', '101001')", "parity(4)"):
        for coset in fec.analyze_code(name).cosets:
            assert coset.tied == (
                sum(word.count("1") == coset.leader.count("1") for word in coset.words) > 1
            )
