"""The shipped balancer and Prometheus configs, with only their addresses changed, in front of real replicas."""

import contextlib
import json
import shutil
import urllib.parse

from fecd.client import Client
from tests.support.processes import ROOT, accepts, fetch, free_port, scrape, serving, started, until

FRAMES = 1_000_000
DEPLOY = ROOT / "deploy"


def substituted(source, target, replacements):
    text = source.read_text()
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, new)
    target.write_text(text)
    return target


def streams(replica):
    return scrape(replica.metrics)("grpc_server_started_total", grpc_type="bidi_stream")


def busiest(processes):
    return max(processes, key=lambda process: process.cpu_times().user)


def test_a_million_frames_pass_while_a_worker_and_then_a_replica_are_killed(postgres, tmp_path):
    store, port, web = postgres.new_database(), free_port(), free_port()

    def query(expression):
        url = f"http://127.0.0.1:{web}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        with contextlib.suppress(OSError):  # it answers 503 while it starts
            return [sample for sample in json.loads(fetch(url))["data"]["result"] if sample["value"][1] != "NaN"]

    with contextlib.ExitStack() as stack:
        replicas = [stack.enter_context(serving("--workers", 2, "--store", store, "--tokens", "admin:t")) for _ in "12"]
        backends = {
            f"fecd-{i}:50051 port 9464": f"{r.address} port {r.metrics[10:]}" for i, r in enumerate(replicas, 1)
        }
        backends["0.0.0.0:50051"] = f"127.0.0.1:{port}"
        targets = {f"fecd-{i}:9464": replica.metrics for i, replica in enumerate(replicas, 1)}
        shutil.copy(DEPLOY / "prometheus/alerts.yml", tmp_path)
        haproxy = substituted(DEPLOY / "haproxy/haproxy.cfg", tmp_path / "haproxy.cfg", backends)
        config = substituted(DEPLOY / "prometheus/prometheus.yml", tmp_path / "prometheus.yml", targets)
        stack.enter_context(started(["haproxy", "-db", "-f", haproxy]))
        flags = (
            f"--config.file={config}",
            f"--storage.tsdb.path={tmp_path}/data",
            f"--web.listen-address=127.0.0.1:{web}",
        )
        stack.enter_context(started(["prometheus", *flags]))
        until(lambda: accepts(port) and len(query('up{job="fecd"} == 1') or ()) == 2)

        fec = stack.enter_context(Client(f"127.0.0.1:{port}", token="t"))
        fec.register_code("mine", spec="golay().extend().offset('000000000000000000000001')")
        frames = fec.encode_stream("mine", (number.to_bytes(16) for number in range(FRAMES)))
        damaged = (bytes([frame[0] ^ 5]) + frame[1:] for frame in frames)
        for number, result in enumerate(fec.decode_stream("mine", damaged)):
            assert (int.from_bytes(result.payload), result.bits_corrected) == (number, 2)
            if number == FRAMES // 3:
                busiest(worker for replica in replicas for worker in replica.workers()).kill()
            if number == 2 * FRAMES // 3:
                until(lambda: sum(scrape(replica.metrics)("fecd_worker_restarts_total") for replica in replicas) == 1)
                victim = busiest(worker for replica in replicas for worker in replica.workers()).parent()
                [survivor] = [replica for replica in replicas if replica.pid != victim.pid]
                assert sum(map(streams, replicas)) > 2, "the first kill broke no stream"
                before = streams(survivor)
                victim.kill()
        assert number == FRAMES - 1
        assert streams(survivor) > before, "the second kill broke no stream"

        def answers(expression):
            assert not fec.decode("mine", fec.encode("mine", b"traffic")[:-1]).ok
            return query(expression)

        for panel in json.loads((DEPLOY / "grafana/dashboards/fecd.json").read_text())["panels"]:
            for target in panel["targets"]:
                assert until(lambda: answers(target["expr"]))  # noqa: B023
        until(lambda: query('ALERTS{alertname="FecdUncorrectableFrames", alertstate="firing", code="mine"}'))
        [alert] = until(lambda: query('ALERTS{alertname="FecdServerDown"}'))
        assert alert["metric"]["instance"] != survivor.metrics
