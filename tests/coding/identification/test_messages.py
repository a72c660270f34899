"""Where the message sits, and words in forms and numbers that once misled the search."""

import json
import random
import shlex

import pytest

from fecd.coding import Codec, CodingError, identify, parse_code
from fecd.coding.algebra import gf2
from tests.support.processes import run_fecd

MESSAGES = random.Random(1).sample(range(4096), 40)


def encoded(rows, offset=0):
    return [gf2.combine(message, rows) ^ offset for message in MESSAGES]


GOLAY = parse_code("golay-23-12").generator_rows
ENCODERS = {
    "as it is": encoded(GOLAY),
    "by multiplying": encoded([0xAE3 << shift for shift in reversed(range(12))]),
    "mirrored and inverted": encoded(GOLAY[::-1], offset=0x7FFFFF),
}
TYPED = [f"{message:#05x}" for message in MESSAGES]


@pytest.mark.parametrize("encoder", ENCODERS)
def test_the_messages_settle_what_the_words_cannot(encoder, fec):
    words = [f"{word:023b}" for word in ENCODERS[encoder]]
    alone = identify(words)
    assert not alone.message_settled and "cannot show where the message sits" in alone.notes[-1]

    found = identify(words, messages=TYPED)
    assert found == fec.identify_code(words, messages=TYPED) and found.message_settled
    best = found.candidates[0]
    decode = "word", "decode", best.code, "--bit-order", best.bit_order, "--json"
    word = words[0] if best.bit_order == "msb" else "0b" + words[0]
    said = json.loads(run_fecd(*decode, word).out)["message"]
    assert int(said if best.bit_order == "msb" else said[::-1], 2) == MESSAGES[0]


def test_messages_on_the_wrong_lines_or_too_few_settle_nothing(tmp_path):
    words = [f"{word:023b}" for word in ENCODERS["by multiplying"]]
    assert "more words are needed" in " ".join(identify(words[:9], messages=TYPED[:9]).notes)
    with pytest.raises(CodingError, match="40 words, but 39 messages"):
        identify(words, messages=TYPED[1:])
    (tmp_path / "messages").write_text("\n".join(TYPED[::-1]))
    flags = "codes", "identify", "--messages", tmp_path / "messages"
    done = run_fecd(*flags, stdin="\n".join(words).encode(), status=1)
    assert "on its word's line" in done.out and "fecd word" not in done.out


def test_a_byte_is_read_alike_with_and_without_0x():
    words = [
        gf2.combine(message, parse_code("hamming-7-4").generator_rows) for message in range(16)
    ]
    bare, prefixed = ([f"{prefix}{word:02x}" for word in words] for prefix in ("", "0x"))
    assert (
        identify(bare) == identify(prefixed) and identify(bare).candidates[0].words_explained == 15
    )
    command = run_fecd("codes", "identify", stdin="\n".join(bare[3:]).encode()).out.splitlines()[-2]
    assert "clean" in run_fecd(*shlex.split(command)[1:]).out


def test_numbers_that_fill_no_whole_bytes_need_no_0x():
    best = identify([f"{word:06x}" for word in encoded(GOLAY)]).candidates[0]
    assert (best.code, "0x" in best.note) == ("golay-23-12", True)


def test_a_dump_of_erased_flash_is_all_blank():
    dump = f"00000000  {'ff ' * 8} {'ff ' * 8} |................|\n*\n04000000\n"
    assert "all blank" in run_fecd("codes", "identify", stdin=dump.encode(), status=1).out


def test_many_long_words_are_searched_on_a_few_and_confirmed_on_the_rest():
    codec, rng = Codec("reed_solomon(255, 223)"), random.Random(1)
    words = [codec.encode(rng.randbytes(223), raw=True) for _ in range(600)]
    words[500] = rng.randbytes(255)
    best = identify(words).candidates[0]
    assert (best.code, best.words_explained, best.damaged) == ("reed_solomon(255, 223)", 599, [500])


def test_il2ps_header_has_its_name():
    assert (
        Codec("il2p-rs-15-13").encode(bytes.fromhex("26574d57f196cc8542e724f72e"), raw=True)[-2:]
        == b"\x8a\x97"
    )
