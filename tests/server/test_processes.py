import json
import queue
import signal

import pytest

from fecd.client import Client
from tests.support.processes import is_running, refusal, scrape, serving, until


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_reports_not_serving_finishes_open_streams_and_exits_0(workers):
    arguments = "--workers", workers, "--drain-delay", 4, "--drain-timeout", 100
    with serving(*arguments, env={"FECD_TOKENS": "use:sesame"}) as server:
        with Client(server.address, token="sesame", retries=0) as fec:
            payloads = queue.Queue()
            stream = fec.encode_stream("repetition(8)", iter(payloads.get, None), raw=True)
            payloads.put(b"private")
            next(stream)
            server.send_signal(signal.SIGTERM)
            until(lambda: not fec.health())
            payloads.put(b"\x80")
            payloads.put(None)
            assert list(stream) == [b"\xff" + bytes(7)]
        assert server.wait(60) == 0
        assert [json.loads(line)["message"] for line in server.log().splitlines()] == ["serving", "draining", "stopped"]
        assert "sesame" not in server.log() and "private" not in server.log()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_port_in_use_is_one_line_and_is_never_shared(workers):
    with serving("--workers", workers) as first:
        line = refusal("serve", "--listen", first.address, "--metrics", "off", "--workers", workers)
        assert line == f"fecd: cannot listen on {first.address}: Address already in use"
        assert first.metrics in refusal("serve", "--listen", "127.0.0.1:0", "--metrics", first.metrics)


def test_a_dead_worker_is_replaced_and_its_counts_are_kept():
    def decode_on_many_connections():
        for _ in range(20):
            with Client(server.address) as fec:
                assert fec.decode("golay-24-12", b"\x07\0\0", raw=True).bits_corrected == 3

    with serving("--workers", 2) as server:
        decode_on_many_connections()
        for worker in server.workers():
            worker.kill()
        until(lambda: scrape(server.metrics)("fecd_worker_restarts_total") == 2)
        assert scrape(server.metrics)("fecd_bits_corrected_total") == 60
        until(lambda: scrape(server.metrics)("fecd_workers") == 2)
        decode_on_many_connections()
        assert scrape(server.metrics)("fecd_bits_corrected_total") == 120


def test_a_code_registered_on_one_worker_works_at_once_on_all(tmp_path):
    with serving("--workers", 2, "--store", tmp_path / "codes") as server:
        clients = [Client(server.address) for _ in range(12)]
        for length in (8, 16):
            clients[0].register_code("mine", spec=f"repetition({length})")
            assert {len(fec.encode("mine", b"x", raw=True)) for fec in clients} == {length}
            clients[0].delete_code("mine")


def test_workers_do_not_outlive_a_killed_parent():
    with serving("--workers", 2) as server:
        workers = server.workers()
        assert len(workers) == 2
        server.kill()
        until(lambda: not any(map(is_running, workers)))


def test_listening_widely_without_protection_and_the_slow_kernel_are_warned_of():
    with serving("--listen", "0.0.0.0:0", env={"FECD_KERNEL": "numpy"}) as server:
        warnings = [line for line in map(json.loads, server.log().splitlines()) if line["level"] == "warning"]
    assert ["NumPy" in warnings[0]["message"], "beyond loopback" in warnings[1]["message"]] == [True, True]
