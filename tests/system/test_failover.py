"""The shipped balancer and Prometheus configs, with only their addresses changed, in front of real
replicas.
"""

import contextlib
import itertools
import json
import queue
import shutil
import threading
import urllib.parse
from pathlib import Path

import pytest
import yaml

from fecd.client import Client, OverloadedError, UnknownCodeError
from fecd.net import Tunnel
from tests.support.deployment import DEPLOY, balancer, substituted
from tests.support.processes import fetch, free_port, frozen, scrape, serving, started, until
from tests.support.udp import host_and_port, udp_socket

FRAMES = 1_000_000


def streams(replica):
    return scrape(replica.metrics)("grpc_server_started_total", grpc_type="bidi_stream")


def busiest(processes):
    return max(processes, key=lambda process: process.cpu_times().user)


def test_a_million_frames_pass_while_a_worker_and_then_a_replica_are_killed(postgres, tmp_path):
    store, web = postgres.new_database(), free_port()

    def query(expression):
        url = f"http://127.0.0.1:{web}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        with contextlib.suppress(OSError):  # it answers 503 while it starts
            return [
                sample
                for sample in json.loads(fetch(url))["data"]["result"]
                if sample["value"][1] != "NaN"
            ]

    with contextlib.ExitStack() as stack:
        replicas = [
            stack.enter_context(serving("--workers", 2, "--store", store, "--tokens", "admin:t"))
            for _ in "12"
        ]
        targets = {f"fecd-{i}:9464": replica.metrics for i, replica in enumerate(replicas, 1)}
        shutil.copy(DEPLOY / "prometheus/alerts.yml", tmp_path)
        config = substituted(
            DEPLOY / "prometheus/prometheus.yml", tmp_path / "prometheus.yml", targets
        )

        # The dashboard also has a tunnel's panels.
        sender, service = stack.enter_context(udp_socket())
        far = stack.enter_context(Tunnel("out", upstream=service, metrics="127.0.0.1:0"))
        near = stack.enter_context(Tunnel("in", peer=far.address, metrics="127.0.0.1:0"))
        settings = yaml.safe_load(Path(config).read_text())
        settings["scrape_configs"].append(
            {"job_name": "tunnel", "static_configs": [{"targets": [far.metrics, near.metrics]}]}
        )
        Path(config).write_text(yaml.safe_dump(settings))

        address = stack.enter_context(balancer([replica.address for replica in replicas]))
        flags = (
            f"--config.file={config}",
            f"--storage.tsdb.path={tmp_path}/data",
            f"--web.listen-address=127.0.0.1:{web}",
        )
        stack.enter_context(started(["prometheus", *flags]))
        until(lambda: len(query('up{job="fecd"} == 1') or ()) == 2)

        fec = stack.enter_context(Client(address, token="t", link="radio"))
        fec.register_code("mine", spec="golay().extend().offset('000000000000000000000001')")
        frames = fec.encode_stream("mine", (number.to_bytes(16) for number in range(FRAMES)))
        damaged = (bytes([frame[0] ^ 5]) + frame[1:] for frame in frames)
        for number, result in enumerate(fec.decode_stream("mine", damaged)):
            assert (int.from_bytes(result.payload), result.bits_corrected) == (number, 2)
            if number == FRAMES // 3:
                busiest(worker for replica in replicas for worker in replica.workers()).kill()
            if number == 2 * FRAMES // 3:
                until(
                    lambda: (
                        sum(
                            scrape(replica.metrics)("fecd_worker_restarts_total")
                            for replica in replicas
                        )
                        == 1
                    )
                )
                victim = busiest(
                    worker for replica in replicas for worker in replica.workers()
                ).parent()
                [survivor] = [replica for replica in replicas if replica.pid != victim.pid]
                assert sum(map(streams, replicas)) > 2, "the first kill broke no stream"
                before = streams(survivor)
                victim.kill()
        assert number == FRAMES - 1
        assert streams(survivor) > before, "the second kill broke no stream"

        def answers(expression):
            assert not fec.decode("mine", fec.encode("mine", b"traffic")[:-1]).ok
            sender.sendto(b"traffic", host_and_port(near.address))
            return query(expression)

        for panel in json.loads((DEPLOY / "grafana/dashboards/fecd.json").read_text())["panels"]:
            for target in panel["targets"]:
                assert until(lambda: answers(target["expr"]))  # noqa: B023
        until(
            lambda: query(
                'ALERTS{alertname="FecdUncorrectableFrames", alertstate="firing", code="mine"}'
            ),
            seconds=180,  # the rule itself waits a minute
        )
        [alert] = until(lambda: query('ALERTS{alertname="FecdServerDown"}'))
        assert alert["metric"]["instance"] != survivor.metrics


def test_through_the_balancer_errors_keep_their_types_and_many_streams_are_served():
    with (
        serving("--max-streams", 150) as replica,
        balancer([replica.address] * 2) as address,
        Client(address, retries=1) as fec,
    ):
        for _ in range(20):
            with pytest.raises(UnknownCodeError):
                list(fec.encode_stream("nothing", itertools.repeat(b"x")))
        release = threading.Event()

        def one_payload():
            yield b"\x80"
            release.wait(200)

        opened = [
            fec.encode_stream("repetition(8)", one_payload(), raw=True, bits=1) for _ in range(151)
        ]
        assert [next(stream) for stream in opened[:150]] == [b"\xff"] * 150
        with pytest.raises(OverloadedError):
            next(opened[150])
        release.set()


def test_a_stream_leaves_a_frozen_replica_which_serves_again_once_it_thaws():
    with (
        serving() as one,
        serving() as two,
        balancer([one.address, two.address]) as address,
        Client(address) as fec,
    ):
        payloads = queue.Queue()
        stream = fec.encode_stream("repetition(8)", iter(payloads.get, None), raw=True, bits=1)
        payloads.put(b"\x80")
        assert next(stream) == b"\xff"
        with frozen(victim := max(one, two, key=streams)):
            payloads.put(b"\0")
            payloads.put(None)
            assert list(stream) == [b"\0"]
        until(
            lambda: (
                fec.encode("golay-24-12", b"")
                and scrape(victim.metrics)("fecd_frames_encoded_total", code="golay-24-12")
            )
        )
