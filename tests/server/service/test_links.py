"""Counts for each link."""

from dataclasses import replace

import pytest

from fecd.client import Client, InvalidInputError
from fecd.coding import Codec
from fecd.server import embedded
from tests.support.http import call
from tests.support.processes import run_fecd, scrape

CODE = "golay-24-12"
CLEAN = Codec(CODE).encode(b"hello")
BLOCKS = len(CLEAN) // 3
REPAIRABLE, BROKEN = (bytes([CLEAN[0] ^ flips]) + CLEAN[1:] for flips in (0b111, 0b1111))


def test_each_link_has_its_own_counts_and_the_codes_have_the_sum(connect):
    with embedded(metrics="127.0.0.1:0") as server:
        connect(server).decode(CODE, BROKEN)
        connect(server, link="radio-1").decode(CODE, REPAIRABLE)
        list(connect(server, link="radio-2").decode_stream(CODE, [CLEAN, BROKEN, REPAIRABLE]))
        total = scrape(server.metrics)

    def counts(name, link):
        outcomes = ("clean", "corrected", "uncorrectable")
        return [total(f"fecd_link_{name}_total", link=link, outcome=each) for each in outcomes]

    assert [counts("frames", link) for link in ("radio-1", "radio-2")] == [[0, 1, 0], [1, 1, 1]]
    assert counts("blocks", "radio-2") == [3 * BLOCKS - 2, 1, 1]
    assert total("fecd_link_bits_corrected_total") == total("fecd_bits_corrected_total") == 6
    assert (total("fecd_link_frames_total"), total("fecd_frames_decoded_total")) == (4, 5)


def test_names_past_the_limit_count_as_other():
    with embedded(metrics="127.0.0.1:0", max_links=2) as server:
        for link in ("a", "b", "c", "a", "d"):
            with Client(server, link=link) as fec:
                fec.decode(CODE, CLEAN)
        total = scrape(server.metrics)
    assert [total("fecd_link_frames_total", link=link) for link in ("a", "b", "c", "_other")] == [
        2,
        1,
        0,
        2,
    ]


def test_a_bad_name_is_refused_by_the_client_and_by_both_doors():
    with embedded(http="127.0.0.1:0") as server, Client(server) as fec:
        for name in ("", "_other", "two words", 'a"b', "x" * 65):
            with pytest.raises(InvalidInputError, match="link's name"):
                Client(server, link=name)
            assert call(server.http, "ListCodes", {}, {"fecd-link": name}).status == 400
            fec._route = replace(fec._route, link_headers=(("fecd-link", name),))
            with pytest.raises(InvalidInputError, match="fecd-link header"):
                fec.list_codes()


def test_the_command_names_its_link(server):
    run_fecd("word", "decode", "hamming-7-4", "0000001", "--server", server, "--link", "bench")
    assert scrape(server.metrics)("fecd_link_frames_total", link="bench", outcome="corrected") == 1
    assert "needs --server" in run_fecd("decode", "--link", "bench", status=2).err
