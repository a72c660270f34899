import subprocess

import pytest

from fecd.channel import parse_channel
from fecd.coding import CodingError, parse_code
from fecd.coding.notation import Packing, read_words
from tests.support.processes import FECD, run_fecd


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("cyclic(7, x^3 + x + 1)", "cyclic(7, 0xB)"),
        ("cyclic(7, '1 + X + X^3')", "cyclic(7, 0xB)"),
        ("cyclic(15, polynomial=x**8+x**7+x**6+x**4+1)", "cyclic(15, 0o721)"),
        ("bch(15, 7, x^4 + x + 1)", "bch-15-7"),
        ("cyclic(26, 0x5B9).offset(0xFC)", "rds-cyclic-a-26-16"),
        ("cyclic(26, 0x5B9).offset('0x198')", "rds-cyclic-b-26-16"),
        ("parity(9).offset(0b000000001)", "odd-parity-9-8"),
        ("hamming(7,4)", "hamming(3)"),
        ("hamming(8, 4)", "hamming(3).extend()"),
        ("hamming(72, 64)", "hamming(7).shorten(56).extend()"),
        ("golay(23,12)", "cyclic(23, 0xC75)"),
        ("golay(24,12)", "cyclic(23, 0xC75).extend()"),
        ("golay(20, 8)", "golay-20-8"),
    ],
)
def test_a_spec_means_what_it_says(typed, plain):
    assert parse_code(typed) == parse_code(plain)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("hamming(9, 4)", "has n = 7, or 8"),
        ("golay(24, 13)", "a Golay code is"),
        ("cyclic(7, x^3 + x + x)", "a term twice"),
        ("hamming(3).offset(0x80)", "8 bits, but n is 7"),
        ("hamming(3).offset(0000011)", "text in quotes"),
        ("cyclic(x^9999, 3)", "n is 0x"),
    ],
)
def test_a_spec_that_cannot_is_refused(typed, message):
    with pytest.raises(CodingError, match=message):
        parse_code(typed)


def test_a_chance_may_be_a_percentage(server):
    assert parse_channel("bsc(0.1%) + loss(7 %)") == parse_channel("bsc(0.001) + loss(0.07)")
    first, second = (
        run_fecd("recommend", "--loss", loss, "--target", target, "--server", server).out
        for loss, target in (("5%", "0.01%"), (0.05, 1e-4))
    )
    assert first == second


@pytest.mark.parametrize(
    "text",
    [
        "(1 0 0 1 1 1 0 0)",
        "[1, 0, 0, 1, 1, 1, 0, 0]",
        "0b1001_1100",
        "0X9C",
        "0x9 0xc",
        "9c",
        "{0b1001, 0b1100}",
    ],
)
def test_words_read_alike_however_they_are_typed(text):
    assert read_words(text, 4).words(4, Packing()) == ["1001", "1100"]


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        ("encode opentitan-hsiao-39-32 --bit-order LSB 0x00000001", "0x1900000001"),
        (
            "encode mipi-hamming-30-24 --bit-order lsb --align 21 00 00 2b 80 02",
            "21 00 00 12 2b 80 02 09",
        ),
        ("encode bch-31-16 --align 0x1234", "0x12344a52"),
        ("encode golay-24-12 0xD78", "in hex: 0xd7880f"),
        ("decode opentitan-hsiao-39-32 --bit-order lsb 0x1900000003", "0x00000001"),
        ("decode bch-31-16 --align 0x12344a52", "0x1234"),
        ("decode bch-31-16 0x12344a52", "0x2468"),
        ("decode bch-31-16 0x12344a52", "with --bit-order msb --align; both readings are clean"),
        ("decode golay-24-12 d7 88 08", "d7 88 0f"),
    ],
)
def test_a_word_typed_in_hex_is_answered_in_hex(server, arguments, printed):
    done = run_fecd("word", "--server", server, *arguments.split())
    assert [line for line in (done.out + done.err).splitlines() if line.endswith(printed)]


def test_a_word_that_is_clean_only_in_the_other_order_says_so(server):
    done = subprocess.run(
        [*FECD, "word", "decode", "opentitan-hsiao-39-32", "0x1900000001", "--server", server],
        capture_output=True,
        text=True,
    )
    assert "damaged as read, but clean with --bit-order lsb" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_standard_input_is_a_word_a_line_and_a_bad_line_stops_nothing(server, encoding):
    lines = "1011\r\n\r\n10x1\r\n0001 # last".encode(encoding)
    done = run_fecd("word", "encode", "hamming-7-4", "--server", server, stdin=lines, status=2)
    assert (done.out.split(), "line 3: '10x1'" in done.err) == (["1011010", "0001111"], True)


def test_the_list_is_filtered_by_a_word_and_says_what_each_code_is_for(server, fec):
    assert all(code.purpose for code in fec.list_codes() if code.built_in)
    rows = run_fecd("codes", "list", "PAGER", "--server", server).out.splitlines()[2:]
    assert [row.split()[0] for row in rows] == [
        "pocsag-bch-32-21",
        "flex-bch-32-21",
        "flex-bch-31-21",
    ]


@pytest.mark.parametrize(
    ("number", "width"), [("0x{:x}", 7), ("0b{:b}", 7), ("0x{:04x}", 7), ("0x{:08x}", 24)]
)
def test_numbers_that_do_not_fit_a_word_are_not_cut_into_other_words(number, width):
    typed = " ".join(number.format(0x80 + place) for place in range(21))
    with pytest.raises(CodingError, match=f"do not fit in {width}.*--align"):
        read_words(typed, width).words(width, Packing())


def test_aligned_numbers_are_a_word_each():
    words = read_words("0x80 0x82 0x85", 7).words(7, Packing(align=True))
    assert words == ["1000000", "1000001", "1000010"]


@pytest.mark.parametrize(
    "typed", ["[1. 0. 1. 1.]", "array([1., 0., 1., 1.], dtype=float32)", "[1.0, 0.0, 1.0, 1.0]"]
)
def test_bits_may_be_printed_as_floats(typed):
    assert read_words(typed, 4).words(4, Packing()) == ["1011"]


@pytest.mark.parametrize("typed", ["[1. 0.1 1. 1.]", "[1. -1. 1. 1.]", "1.0.1.1", "[1.01. 0. 1.]"])
def test_other_floats_are_no_bits(typed):
    with pytest.raises(CodingError, match="neither bits"):
        read_words(typed, 4)
