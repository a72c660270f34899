"""Words, files and specs in the forms that people paste from other tools."""

import json

import pytest

from fecd.coding import Codec, CodingError, parse_code, read_code, read_matrix
from fecd.coding.notation import Packing, read_words
from tests.support.processes import refusal, run_fecd

AZTEC = "reed_solomon(7,2,symbol_bits=4,first_root=1)"
ROWS = ["110100", "011010", "101001"]


def reed_solomon_checks(message, checks, field, first_root, step=1):
    """By long division, in arithmetic of its own."""

    def times(a, b):
        product = 0
        for bit in reversed(range(8)):
            product = (product << 1) ^ (field if product & 0x80 else 0) ^ (a if b >> bit & 1 else 0)
        return product

    generator = [1]
    for number in range(checks):
        root = 1
        for _ in range(step * (first_root + number) % 255):
            root = times(root, 2)
        generator = [
            a ^ times(b, root) for a, b in zip([*generator, 0], [0, *generator], strict=True)
        ]
    rest = [0] * checks
    for symbol in message:
        rest = [
            a ^ times(b, symbol ^ rest[0])
            for a, b in zip([*rest[1:], 0], generator[1:], strict=True)
        ]
    return bytes(rest)


def test_a_list_of_bytes_is_one_message_however_it_is_written():
    word = bytes.fromhex("12345678") + reed_solomon_checks(bytes.fromhex("12345678"), 4, 0x11D, 0)
    in_c = ", ".join(f"0x{byte:02x}" for byte in word)
    answers = {
        "0x12, 0x34, 0x56, 0x78": in_c,
        "{0x12, 0x34, 0x56, 0x78};": f"{{{in_c}}}",
        r"b'\x12\x34\x56\x78'": word.hex(" "),
        r"bytearray(b'\x124Vx')  # as Python prints it": word.hex(" "),
        r"b\x12\x34\x56\x78": word.hex(" "),
        "[18, 52, 86, 120]": str(list(word)),
        "array([18, 52, 86, 120], dtype=uint8)": str(list(word)),
        "12 34 56 78": word.hex(" "),
    }
    printed = run_fecd("word", "encode", "reed_solomon(8,4)", stdin="\n".join(answers).encode()).out
    assert printed.splitlines() == list(answers.values())


def test_a_list_in_brackets_is_decimal_symbols_and_is_answered_so():
    for typed, status in [
        ("[0, 9, 12, 2, 3, 1, 9]", "clean"),
        ("[0, ?, 12, 2, 3, 1, 8]", "corrected"),
    ]:
        answer = json.loads(run_fecd("word", "decode", AZTEC, typed, "--json").out)
        assert (answer["status"], answer["message_as_typed"]) == (status, "[0, 9]")


def test_bare_symbols_are_hex():
    code = "reed_solomon(10,6,symbol_bits=4,first_root=1)"
    assert run_fecd("word", "encode", code, *"123456").out == "1 2 3 4 5 6 d 2 4 e\n"
    assert "decimal numbers in brackets" in refusal(
        "word", "encode", code, *["1", "2", "3", "10", "11", "12"]
    )


@pytest.mark.parametrize(
    ("typed", "width", "symbol_bits", "words"),
    [
        ("[1, 0]", 8, 4, ["00010000"]),
        ("[1, 0, 1, 1, 0, 0, 1, 1]", 8, 4, ["10110011"]),
        ("(10110011)", 8, 4, ["10110011"]),
        ("0x0001 0x0002", 16, 8, [f"{1:016b}", f"{2:016b}"]),
        ("[215, 136, 15]", 24, 1, [f"{0xD7880F:024b}"]),
        ("3f 01", 12, 6, ["111111000001"]),
        ("b'#'", 8, 1, ["00100011"]),
    ],
)
def test_forms_that_look_alike_are_told_apart(typed, width, symbol_bits, words):
    assert read_words(typed, width, symbol_bits).words(width, Packing()) == words


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("0x12, 0x34, 0x56", "4 symbols, but 3"),
        ("[1, 2, 3, 256]", "'256' does not fit"),
        (r"b'\x1'", "as Python"),
    ],
)
def test_a_list_that_is_no_message_is_refused(typed, cause):
    with pytest.raises(CodingError, match=cause):
        read_words(typed, 32, 8).words(32, Packing())


def test_numbers_that_may_be_bytes_of_a_binary_code_get_a_remark():
    assert "drop the 0x" in run_fecd("word", "encode", "golay-24-12", "0x12, 0x34, 0x56").err


@pytest.mark.parametrize("key", ["generator", "Generator", "G"])
@pytest.mark.parametrize("offset", ["000001", [0, 0, 0, 0, 0, 1]])
def test_the_offset_of_a_json_file_counts(key, offset):
    code = read_code(json.dumps({key: ROWS, "offset": offset}).encode())
    assert Codec(code).encode_bits([1, 0, 1]).tolist() == [0, 1, 1, 1, 0, 0]


def test_a_json_file_says_what_it_holds():
    assert read_code(json.dumps({"parity_check": ["111"]}).encode()).k == 2
    assert read_code(json.dumps({"spec": "parity(3)", "offset": "001"}).encode()).offset == "001"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"generator": ["110"], "n": 4}', "says n = 4"),
        ('{"generator": ["110"], "generator": ["011"]}', "twice"),
        ('{"generator": ["110"], "spec": "repetition(3)"}', "different codes"),
        ('{"generator": ["110"], "offset": 1}', "the offset must be"),
    ],
)
def test_keys_that_disagree_are_refused(text, cause):
    with pytest.raises(CodingError, match=cause):
        read_code(text.encode())


def test_no_key_is_ignored_in_silence(tmp_path, caplog):
    (tmp_path / "g.json").write_text(json.dumps({"generator": ROWS, "ofset": "000001"}))
    assert (
        "'ofset'"
        in run_fecd("codes", "register", "with-a-slip", "--generator", tmp_path / "g.json").err
    )
    assert read_matrix(json.dumps({"G": ROWS, "offset": "000001"}).encode()) == ROWS
    read_code(b"110\n# fecd ofset: 001\n")
    read_code(b'{"H": ["110"]}')
    assert all(word in caplog.text for word in ("'offset'", "'ofset'", "called H"))


@pytest.mark.parametrize(
    ("spec", "hint"),
    [
        ("reed_solomon(255, 223, fcr=112)", "called first_root"),
        ("reed_solomon(255, 223, prim=11)", "disagree.*root_step.*polynomial"),
        ("reed_solomon(255, nsym=32)", "n - nsym"),
        ("bch(15, 7, prim_poly=0x13)", "called primitive"),
        ("bch(15, 7, t=3)", "has k = 5"),
        ("bch(15)", "give k"),
        ("bch(9, t=4)", "only 9"),
    ],
)
def test_another_tools_parameter_is_explained(spec, hint):
    with pytest.raises(CodingError, match=hint):
        parse_code(spec)


@pytest.mark.parametrize(
    ("n", "t", "k"), [(4200, 8, 4096), (15, 2, 7), (15, 3, 5), (63, 5, 36), (255, 9, 187)]
)
def test_a_bch_code_may_be_given_by_its_t(n, t, k):
    assert parse_code(f"bch({n}, t={t})") == parse_code(f"bch({n}, {k})")


def test_the_shorter_ccsds_code_has_its_own_first_root():
    message = bytes(range(239))
    word = message + reed_solomon_checks(message, 16, 0x187, 120, 11)
    assert Codec("ccsds-rs-255-239").encode(message, raw=True) == word
    dual = bytes(parse_code("ccsds-dual-rs-255-223").wire_symbols[list(word)].tolist())
    assert Codec("ccsds-dual-rs-255-239").encode(dual[:239], raw=True) == dual
