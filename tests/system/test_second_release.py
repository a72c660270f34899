"""This version and release 1.1.0, each way round."""

import subprocess

import pytest

from fecd.coding import Codec
from tests.support.processes import listening
from tests.support.releases import python_of

RELEASE = "3793a7e"
OLD_CLIENT = """
import sys
from fecd.client import Client
with Client(sys.argv[1]) as fec:
    frames = fec.encode_stream("golay-24-12", [b"%d" % n for n in range(5000)])
    print(sum(int(result.payload) for result in fec.decode_stream("golay-24-12", frames)))
"""


@pytest.fixture(scope="module")
def old_server():
    flags = "--listen 127.0.0.1:0 --metrics 127.0.0.1:0 --store :memory:"
    with listening(
        "serve", *flags.split(), program=[python_of(RELEASE), "-m", "fecd.cli"]
    ) as process:
        yield process.address


def test_the_batch_calls_work_with_a_server_that_has_no_columns(old_server, connect):
    fec, payloads = connect(old_server), [b"%d" % n for n in range(5000)]
    frames = fec.encode_many("golay-24-12", payloads)
    assert fec.decode_many("golay-24-12", frames) == Codec("golay-24-12").decode_many(frames)
    assert [result.payload for result in fec.decode_stream("golay-24-12", frames)] == payloads


def test_an_old_client_is_never_sent_columns(server, tmp_path):
    printed = subprocess.check_output([python_of(RELEASE), "-c", OLD_CLIENT, server], cwd=tmp_path)
    assert int(printed) == sum(range(5000))


def test_a_seed_gives_the_old_figures_even_when_old_and_new_share_the_sweep(
    old_server, server, connect
):
    def figures(addresses):
        sweep = connect(addresses).simulate(
            ["hamming-7-4", "bch-63-45"], "awgn(ebn0=x)", values=[2, 3, 4], seed=5
        )
        return [(point.code, point.value, point.bit_errors) for point in sweep if point.done]

    assert figures(old_server) == figures(server) == figures([old_server, server])
