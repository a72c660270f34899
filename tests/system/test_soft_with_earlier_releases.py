"""int8 ratios, sent to servers that know only float32."""

import pytest

from fecd.client import FecError
from fecd.coding import Codec
from tests.support.processes import scrape, serving
from tests.support.releases import RELEASES, python_of
from tests.support.soft import noisy_int8

CODE = "golay-24-12"


@pytest.fixture(scope="module", params=RELEASES)
def old_server(request):
    program = [python_of(RELEASES[request.param]), "-m", "fecd.cli"]
    with serving("--store", ":memory:", program=program) as process:
        yield process


def test_the_client_falls_back_to_float32_and_each_frame_is_counted_once(old_server, connect):
    fec = connect(old_server.address)
    frames = noisy_int8(CODE, [1000] * 100)
    expected = [result.best_effort for result in Codec(CODE).decode_soft_many(frames)]
    before = scrape(old_server.metrics)("fecd_frames_decoded_total")
    assert [result.best_effort for result in fec.decode_soft_stream(CODE, frames)] == expected
    assert fec.decode_soft(CODE, frames[0]).best_effort == expected[0]
    assert scrape(old_server.metrics)("fecd_frames_decoded_total") == before + 101

    [received] = fec.transmit("awgn(esn0=9, soft=true)", [bytes(3)], int8=True)
    assert received.ratios.typecode == "f"


def test_standard_frames_are_refused_there(old_server, connect):
    with pytest.raises(FecError):
        list(connect(old_server.address).deframe_soft("ax100()", [[1.0] * 8]))
