import json
import queue
import shutil
import signal

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2

from fecd.client import Client
from fecd.server import embedded
from tests.support.processes import fetch, frozen, is_running, refusal, scrape, serving, until

pytestmark = pytest.mark.slow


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
            until(lambda: "it is stopping" in server.log())
            payloads.put(b"\x80")
            payloads.put(None)
            assert list(stream) == [b"\xff" + bytes(7)]
        assert server.wait(60) == 0
        messages = [json.loads(line)["message"] for line in server.log().splitlines()]
        assert [each for each in messages if not each.startswith("the state is")] == [
            "serving",
            "draining",
            "stopped",
        ]
        assert "the state is failing" not in messages
        assert "sesame" not in server.log() and "private" not in server.log()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_port_in_use_is_one_line_and_is_never_shared(workers):
    with serving("--workers", workers) as first:
        line = refusal("serve", "--listen", first.address, "--metrics", "off", "--workers", workers)
        assert line == f"fecd: cannot listen on {first.address}: Address already in use"
        assert first.metrics in refusal(
            "serve", "--listen", "127.0.0.1:0", "--metrics", first.metrics
        )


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
        warnings = [
            line
            for line in map(json.loads, server.log().splitlines())
            if line["level"] == "warning"
        ]
    assert ["NumPy" in warnings[0]["message"], "beyond loopback" in warnings[1]["message"]] == [
        True,
        True,
    ]


def test_a_frozen_worker_is_replaced():
    with serving("--workers", 2) as server, frozen(victim := server.workers()[0]):
        until(lambda: scrape(server.metrics)("fecd_worker_restarts_total") == 1)
        until(lambda: scrape(server.metrics)("fecd_workers") == 2)
        assert not is_running(victim)


def test_workers_count_again_after_the_temporary_folder_is_cleaned(tmp_path):
    with serving("--workers", 2, "--drain-delay", 0, env={"TMPDIR": str(tmp_path)}) as server:
        shutil.rmtree(*tmp_path.glob("fecd-metrics-*"))
        until(
            lambda: (
                [
                    scrape(server.metrics)(name)
                    for name in ("fecd_worker_restarts_total", "fecd_workers")
                ]
                == [2, 2]
            )
        )
        with Client(server.address) as fec:
            fec.encode("golay-24-12", b"")
        assert (
            scrape(server.metrics)("fecd_frames_encoded_total"),
            "Traceback" in server.log(),
        ) == (1, False)


def test_a_health_watch_hears_of_the_drain_and_does_not_delay_the_exit():
    with (
        serving("--drain-timeout", 3600) as server,
        grpc.insecure_channel(server.address) as channel,
    ):
        watch = health_pb2_grpc.HealthStub(channel).Watch(health_pb2.HealthCheckRequest())
        assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
        server.terminate()
        assert [report.status for report in watch] == [health_pb2.HealthCheckResponse.NOT_SERVING]
        assert server.wait(60) == 0


def test_bytes_that_are_not_protobuf_are_refused_without_a_traceback():
    with serving("--tokens", "use:t") as server, grpc.insecure_channel(server.address) as channel:
        for method, token, status in [
            ("fecd.v1.FecService/Decode", "x", "UNAUTHENTICATED"),
            ("fecd.v1.FecService/Decode", "t", "INVALID_ARGUMENT"),
            ("fecd.v1.FecService/DecodeStream", "t", "INVALID_ARGUMENT"),
            ("grpc.health.v1.Health/Check", "x", "INVALID_ARGUMENT"),
        ]:
            with pytest.raises(grpc.RpcError) as caught:
                channel.unary_unary(f"/{method}")(
                    b"\xff\xff\xff", metadata=[("authorization", f"Bearer {token}")]
                )
            assert caught.value.code().name == status
        assert "Traceback" not in server.log()


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(server, version):
    with grpc.insecure_channel(server) as channel:

        def ask(**question):
            method = channel.unary_stream(
                f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo"
            )
            [answer] = method(
                reflection_pb2.ServerReflectionRequest(**question).SerializeToString()
            )
            return reflection_pb2.ServerReflectionResponse.FromString(answer)

        names = [service.name for service in ask(list_services="").list_services_response.service]
        assert f"grpc.reflection.{version}.ServerReflection" in names
        assert all(
            ask(file_containing_symbol=name).HasField("file_descriptor_response") for name in names
        )


def test_health_and_series_at_zero_are_served_on_an_ipv6_address():
    with embedded(metrics="[::1]:0", codes={"mine": {"spec": "repetition(9)"}}) as address:
        assert fetch(f"http://{address.metrics}/healthz?probe") == b"SERVING\n"
        waiting = {
            s.labels["code"]
            for s in scrape(address.metrics).samples
            if s.labels.get("outcome") == "uncorrectable"
        }
        assert {"mine", "golay-24-12", "_spec"} <= waiting
