"""Naming a code from its words. tests/system has the long run against other implementations."""

import itertools
import json
import random
import shlex

import pytest

from fecd.client import InvalidInputError
from fecd.coding import Codec, identify, parse_code
from fecd.coding.algebra import polynomials
from fecd.coding.notation import words_in_file
from tests.support import unknown_codes
from tests.support.processes import run_fecd


def words_of(spec, count, seed=1, **packing):
    codec, rng = Codec(spec), random.Random(seed)
    k = codec.code.message_bits
    return [
        codec.encode(rng.randbytes((k + 7) // 8), raw=True, bits=k, **packing) for _ in range(count)
    ]


def with_errors(words, places, seed=1):
    rng, damaged = random.Random(seed), list(map(bytearray, words))
    for place in places:
        damaged[place][rng.randrange(len(words[0]) - 1)] ^= 1 << rng.randrange(8)
    return list(map(bytes, damaged))


@pytest.mark.parametrize(
    ("word", "spec"),
    [
        ("[0, 9, 12, 2, 3, 1, 9]", "reed_solomon(7, 2, symbol_bits=4, first_root=1)"),  # Aztec
        (
            "8e a4 ba 72 19 05 58 66",
            "reed_solomon(8, 3, polynomial=0x12d, first_root=1)",
        ),  # Data Matrix
    ],
)
def test_one_published_word_names_its_code_but_is_thin_evidence(word, spec):
    found = identify([word])
    assert (found.candidates[0].code, found.settled) == (spec, False)
    assert "one word is thin evidence" in found.notes[0]


@pytest.mark.parametrize("draw", [unknown_codes.crc, unknown_codes.matrix])
@pytest.mark.sampled(1)
def test_drawn_codes_are_named_or_honestly_left_open(draw):
    rng = random.Random(2)
    assert [unknown_codes.outcome(draw(rng), rng) for _ in range(10)].count("right") >= 5


@pytest.mark.parametrize(
    ("spec", "count", "bit_order"),
    [
        ("opentitan-hsiao-inv-39-32", 8, "lsb"),
        ("dmr-bptc-196-96", 3, "msb"),
        ("bch(4148, 4096).offset(0x1234567)", 6, "lsb"),
        ("bch(500, 464, primitive=0x221).extend()", 6, "msb"),
        ("crc(4112, 0x1a001)", 24, "msb"),
        ("crc(1608, 0x107).offset(0x55)", 24, "lsb"),
        ("ccsds-dual-rs-255-223.shorten(100)", 3, "msb"),
        ("reed_solomon(40, 32, first_root=5).offset(0xffffffffffffffff)", 4, "msb"),
        ("reed_solomon(20, 14, 5, 0x3d, 7, 3)", 6, "lsb"),
    ],
)
def test_each_kind_is_found_in_its_packing(spec, count, bit_order):
    found = identify(words_of(spec, count, bit_order=bit_order))
    best, code = found.candidates[0], parse_code(spec)
    assert (parse_code(best.code), best.bit_order, best.align) == (
        code,
        bit_order,
        code.block_bits % 8 > 0,
    )
    assert (found.settled, best.words_explained, parse_code(code.spec)) == (True, count, code)


def test_a_field_whose_polynomial_is_not_primitive():
    def times(a, b):
        return polynomials.remainder(polynomials.multiply(a, b), 0x11B)

    def encode(message):
        """The generator is (x + 1)(x + 3)(x + 5), the first powers of 3."""
        word = [*message, 0, 0, 0]
        for place in range(len(message)):
            for offset, coefficient in enumerate([7, 9, 15], 1):
                word[place + offset] ^= times(word[place], coefficient)
        return message + bytes(word[-3:])

    unseen, *messages = (random.Random(seed).randbytes(9) for seed in range(5))
    best = identify(map(encode, messages)).candidates[0]
    assert Codec(best.code).encode(unseen, raw=True) == encode(unseen)


@pytest.mark.parametrize(
    ("spec", "count"),
    [
        ("golay-24-12", 40),
        ("bch(4200, 4096)", 10),
        ("crc(96, 0x104c11db7)", 30),
        ("reed_solomon(60, 50)", 20),
        ("hsiao(40).systematic()", 120),
    ],
)
def test_one_damaged_word_in_ten_is_named_and_blank_ones_are_no_evidence(spec, count):
    places = list(range(0, count, 10))
    words = with_errors(words_of(spec, count), places)
    found = identify(
        [*words, words[1], bytes(len(words[0])), b"\xff" * len(words[0]), words[1][:-1]]
    )
    best = found.candidates[0]
    assert (parse_code(best.code), best.damaged, best.words_explained) == (
        parse_code(spec),
        places,
        count - len(places),
    )
    assert sum(note.startswith("words left out") for note in found.notes) == 3


def test_counters_as_messages_name_the_whole_code():
    words = [
        Codec("golay-24-12").encode((number << 4).to_bytes(2), raw=True, bits=12)
        for number in range(64)
    ]
    assert identify(words).candidates[0].code == "golay-24-12"


def test_random_bytes_and_plain_text_give_nothing():
    rng = random.Random(1)
    for size, count in itertools.product([1, 2, 3, 8, 20], [1, 2, 3, 6, 12, 60]):
        assert identify([rng.randbytes(size) for _ in range(count)]).candidates == []
    assert "from 20 to 74 more" in identify([rng.randbytes(8) for _ in range(10)]).notes[-1]
    assert identify([bytes(rng.choices(range(32, 127), k=6)) for _ in range(200)]).candidates == []


def test_codes_with_the_same_words_are_listed_with_the_word_that_tells_them_apart():
    mine = parse_code("golay-24-12.systematic(right)")
    found = identify(words_of("golay-24-12", 8), registered={"mine": mine})
    assert {"golay-24-12", "mine"} <= {each.code for each in found.candidates}
    assert not found.settled and "the word for the message 100000000000 would" in found.notes[0]


def test_a_search_that_runs_out_of_time_says_so():
    found = identify(words_of("golay-24-12", 8), seconds=-1)
    assert not found.settled and "stopped after" in found.notes[0]


def xxd(data):
    rows = [(at, data[at : at + 16]) for at in range(0, len(data), 16)]
    return "\n".join(f"{at:08x}: {row.hex(' ', -2):39}  ab  cd" for at, row in rows)


def hexdump(data):
    lines = []
    for row, run in itertools.groupby(range(0, len(data), 16), lambda at: data[at : at + 16]):
        first, *repeats = run
        lines += [
            f"{first:08x}  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}  |..|.|",
            *"*" * bool(repeats),
        ]
    return "\n".join([*lines, f"{len(data):08x}"])


@pytest.mark.parametrize("write", [xxd, hexdump, lambda data: data.hex("\n", -30)])
def test_a_dump_gives_its_bytes_also_as_windows_saves_it(write):
    words = [
        *words_of("reed_solomon(25, 20)", 2),
        *[b"\xff" * 25] * 4,
        *words_of("reed_solomon(25, 20)", 1, 2),
    ]
    content = write(b"".join(words)).replace("\n", "\r\n").encode("utf-16")
    assert words_in_file(content, 25) == words_in_file(b"".join(words), 25) == (words, [])


@pytest.mark.parametrize(
    "write",
    [
        lambda word: f"{int.from_bytes(word):024b}",
        lambda word: f"0b{int.from_bytes(word):024b}",
        lambda word: f"{int.from_bytes(word):#x}",
        lambda word: word.hex(" "),
        lambda word: word.hex().upper(),
        lambda word: "{" + ", ".join(map(hex, word)) + "},",
        lambda word: str(list(word)),
        lambda word: f"array({list(word)}, dtype=uint8)",
        lambda word: list(map(int, f"{int.from_bytes(word):024b}")),
        repr,
    ],
)
def test_words_may_be_written_in_any_form(write):
    best = identify(map(write, words_of("ax100-golay-24-12", 10))).candidates[0]
    assert (best.code, best.bit_order, best.words_explained) == ("ax100-golay-24-12", "msb", 10)


def test_a_server_tries_its_registered_codes_and_refuses_what_is_no_word(connect, server):
    fec = connect(server)
    fec.register_code("mine", spec="hsiao(40)")
    words = words_of("hsiao(40)", 6)
    found = fec.identify_code(words)
    assert found == identify(words, registered={"mine": parse_code("hsiao(40)")})
    assert (
        found.candidates[0].code
        == fec.identify_code([word.hex(" ") for word in words]).candidates[0].code
        == "mine"
    )
    with pytest.raises(InvalidInputError, match="word 2, 'hello'"):
        fec.identify_code(["12 34", "hello"])


def test_the_command_ends_with_commands_that_work_or_exits_1(tmp_path):
    (tmp_path / "pages").write_bytes(b"".join(words_of("bch(4148, 4096)", 6, bit_order="lsb")))
    *_, decode, register = run_fecd(
        "codes", "identify", tmp_path / "pages", "--word-bytes", 519
    ).out.splitlines()
    assert "clean" in run_fecd(*shlex.split(decode)[1:]).out
    assert register == "fecd codes register mine --spec 'bch(4148, 4096)'"
    assert (
        json.loads(run_fecd("codes", "identify", "--json", stdin=b"12 34 56 79", status=1).out)[
            "candidates"
        ]
        == []
    )
