from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fecd.client import Client, UnknownCodeError
from fecd.server import embedded
from tests.support import brute
from tests.support.processes import fetch, scrape


@pytest.fixture
def server():
    with embedded(metrics="127.0.0.1:0") as address:
        yield address


@pytest.fixture
def fec(server):
    with Client(server) as client:
        yield client


def test_counters_equal_the_sums_that_clients_were_told(server, fec):
    rng, told = np.random.default_rng(5), {}
    for code in ("hamming-7-4", "golay-24-12"):
        frames = list(fec.encode_stream(code, [rng.bytes(size) for size in range(60)]))
        damaged = [brute.noisy(frame, rng.choice([0, 0.003, 0.02, 0.1]), rng) for frame in frames]
        told[code] = [
            *fec.decode_stream(code, damaged),
            # Refused, so not counted.
            *fec.decode_stream(code, [(frame, b"?") for frame in damaged[:3]]),
            *(fec.decode(code, frame, mode="detect") for frame in damaged[:9]),
            *(
                fec.decode(code, frame, erasures=brute.noisy(bytes(len(frame)), 0.05, rng))
                for frame in frames[:9]
            ),
            *fec.decode_soft_stream(
                code, [1.0 - 2.0 * brute.unpacked(frame) for frame in damaged[:9]]
            ),
        ]
    list(fec.simulate("golay-24-12", "bsc(0.1)"))
    total = scrape(server.metrics)
    for code, results in told.items():
        for series, field in [
            ("blocks_decoded", "blocks"),
            ("blocks_detected", "detected"),
            ("blocks_corrected", "corrected"),
            ("blocks_uncorrectable", "uncorrectable"),
            ("bits_corrected", "bits_corrected"),
        ]:
            assert (
                total(f"fecd_{series}_total", code=code)
                == sum(getattr(r, field) for r in results)
                > 0
            )
        outcomes = Counter(result.outcome for result in results)
        assert outcomes.pop("refused") == 3
        for outcome in ("clean", "corrected", "uncorrectable", "miscorrected"):
            assert (
                total("fecd_frames_decoded_total", code=code, outcome=outcome) == outcomes[outcome]
            )
        assert total("fecd_frames_encoded_total", code=code) == 60
        assert total("fecd_bytes_encoded_total", code=code) == sum(range(60))
    assert total("fecd_frames_decoded_total", outcome="miscorrected") > 0
    assert total("fecd_channel_frames_total") == 0


def test_calls_are_counted_under_the_conventional_names(server, fec):
    fec.encode("golay-24-12", b"")
    with pytest.raises(UnknownCodeError):
        fec.encode("nothing", b"")
    total = scrape(server.metrics)
    labels = {"grpc_type": "unary", "grpc_service": "fecd.v1.FecService", "grpc_method": "Encode"}
    names = "started_total", "msg_received_total", "msg_sent_total", "handling_seconds_count"
    assert [total(f"grpc_server_{name}", **labels) for name in names] == [2, 2, 1, 2]
    assert [
        total("grpc_server_handled_total", grpc_code=code, **labels) for code in ("OK", "NOT_FOUND")
    ] == [1, 1]
    assert total("fecd_message_seconds_count", operation="encode") == 1
    assert fetch(f"http://{server.metrics}/healthz") == b"SERVING\n"


def test_a_client_cannot_create_labels_without_bound(server, fec, monkeypatch):
    monkeypatch.setattr("fecd.metrics.coding.MAX_CODE_LABELS", 3)
    for n in range(10, 15):
        fec.encode(f"repetition({n})", b"")
    for name in "abcde":
        fec.register_code(name, spec="repetition(9)")
        fec.encode(name, b"")
    samples = [
        s
        for s in scrape(server.metrics).samples
        if s.name == "fecd_frames_encoded_total" and s.value
    ]
    assert {sample.labels["code"]: sample.value for sample in samples} == {
        "_spec": 5,
        "a": 1,
        "b": 1,
        "_other": 3,
    }


def test_a_table_is_built_once_for_all_who_ask_under_any_name(server, fec):
    fec.register_code("alias", spec="bch-63-45")
    with ThreadPoolExecutor(8) as pool:
        assert all(
            pool.map(
                lambda code: fec.decode(code, bytes(63), raw=True).ok, ["alias", "bch-63-45"] * 4
            )
        )
    total = scrape(server.metrics)
    assert [
        total(f"fecd_table_cache_{event}_total") for event in ("hits", "misses", "evictions")
    ] == [7, 1, 0]
    assert total("fecd_table_build_seconds_count") == 1
    assert total("fecd_table_cache_bytes") >= 2 << 18


def test_injected_faults_are_counted(server, fec):
    model = "bsc(0.01) + bec(0.01) + loss(0.1) + duplicate(0.1) + reorder(0.1)"
    received = list(fec.transmit(model, [bytes(100)] * 200, seed=1))
    firsts = [frame for frame in received if not frame.duplicate]
    total = scrape(server.metrics)
    told = {
        "bit_flipped": sum(frame.bits_flipped for frame in firsts),
        "bit_erased": sum(frame.bits_erased for frame in firsts),
        "frame_lost": sum(frame.lost for frame in firsts),
        "frame_reordered": sum(frame.reordered for frame in firsts),
        "frame_duplicated": len(received) - 200,
    }
    assert min(told.values()) > 0
    assert {fault: total("fecd_channel_faults_total", fault=fault) for fault in told} == told
