"""The verdict of real processes."""

import contextlib
import json
import subprocess
import threading
import time

import pytest

from fecd.client import Client
from fecd.coding import Codec
from fecd.net import SerialGateway
from tests.support.processes import fetch, frozen, listening, run_fecd, scrape, serving, until
from tests.support.udp import host_and_port, udp_socket


def status_of(address):
    return json.loads(fetch(f"http://{address}/status"))


def becomes(process, state, cause=""):
    def matches():
        status = status_of(process.metrics)
        return status["state"] == state and cause in " ".join(status["reasons"])

    until(matches)


def has_confirmed(end):
    return scrape(end.metrics)("fecd_tunnel_heartbeats_total", outcome="confirmed") > 0


@contextlib.contextmanager
def sending_to(address):
    stop = threading.Event()
    with udp_socket() as (sender, _):

        def send():
            while not stop.wait(0.02):
                sender.sendto(b"a packet", host_and_port(address))

        thread = threading.Thread(target=send)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


@pytest.mark.parametrize(
    ("fault", "is_busy"),
    [
        ("the link is cut", True),
        ("the link is cut", False),
        ("the peer is gone", False),
        ("the keys differ", False),
        ("the service is down", True),
    ],
)
def test_a_dead_tunnel_says_so_everywhere(fault, is_busy, tmp_path, fecd_proxy):
    for name in "ab":
        (tmp_path / name).write_text(name * 32)
    far_key = tmp_path / ("b" if fault == "the keys differ" else "a")
    with contextlib.ExitStack() as stack:
        service, upstream = stack.enter_context(udp_socket())
        far = stack.enter_context(
            listening("tunnel", "out", "--upstream", upstream, "--key-file", far_key)
        )
        link = fecd_proxy(upstream=far.address, udp=True)
        near = stack.enter_context(
            listening("tunnel", "in", "--peer", link.address, "--key-file", tmp_path / "a")
        )
        if is_busy:
            stack.enter_context(sending_to(near.address))
        if fault == "the keys differ":
            becomes(near, "unknown", "key")
            ends, cause = [far], "key"
        else:
            becomes(near, "ok")
            becomes(far, "ok")
            # Packets alone make an end ok. It can tell a cut only once a heartbeat has gone both ways.
            until(lambda: has_confirmed(near) and has_confirmed(far))
            ends, cause, cause_it = {
                "the link is cut": ([near, far], "no answer", lambda: link.set_model("down()")),
                "the peer is gone": ([near], "no answer", far.kill),
                "the service is down": ([near, far], "refused", service.close),
            }[fault]
            cause_it()
            began = time.time()
            for end in ends:
                # By the verdict's own time, so that a slow test cannot stretch it.
                until(lambda end=end: status_of(end.metrics)["time"] > began + 4.2)
                assert status_of(end.metrics)["state"] != "ok"

        for end in ends:
            becomes(end, "failing", cause)
            assert scrape(end.metrics)("fecd_state", state="failing") == 1
            assert cause in run_fecd("health", "--metrics", end.metrics, status=1).out
            assert end.log().count("the state is failing") == 1
            assert fetch(f"http://{end.metrics}/healthz") == b"SERVING\n"
        if fault == "the link is cut":
            link.set_model("bsc(0)")
            becomes(near, "ok")


def test_a_server_fails_for_an_expected_link_and_not_for_a_strangers_bad_frames(tmp_path):
    flags = "--expect", "roof=1s", "--expect", "cellar=1h", "--max-links", 0, "--workers", 2
    with serving(*flags, "--store", tmp_path / "codes") as server, Client(server.address) as fec:
        becomes(server, "failing", "link roof has never been heard")
        fec.decode_many("golay-24-12", [b"noise"] * 1000)
        fec.decode("golay-24-12", Codec("golay-24-12").encode(b"reading"), link="roof")
        becomes(server, "ok")
        heard = {
            each["name"]: each["last_heard_seconds"] for each in status_of(server.metrics)["links"]
        }
        assert heard["cellar"] is None and heard["roof"] is not None
        becomes(server, "failing", "link roof was last heard")


@pytest.mark.parametrize("has_server", [False, True])
def test_a_gateway_names_an_expected_device_that_stops(fecd_serial, server, has_server):
    device, host = fecd_serial().ports
    flags = ["--expect", "7=1s", "--link", "roof"] + ["--server", server] * has_server
    with (
        listening("serial", host, *flags, stdin=subprocess.DEVNULL) as gateway,
        SerialGateway(device) as sensor,
    ):
        sensor.send(b"21 C", 7)
        becomes(gateway, "ok")
        becomes(gateway, "failing", "link roof/7 was last heard")


def test_several_workers_give_one_verdict_and_one_history_at_both_addresses(tmp_path):
    frame = Codec("golay-24-12").encode(b"reading")

    def frames_in_history(address):
        sample = json.loads(fetch(f"http://{address}/history"))["samples"][-1]
        return sample["sections"].get("links", {}).get("radio-3", {}).get("frames")

    with serving("--workers", 2, "--store", tmp_path / "codes", "--http", "127.0.0.1:0") as server:
        for _ in range(10):
            with Client(server.address, link="radio-3") as fec:
                fec.decode_many("golay-24-12", [frame, b"noise"])
        for address in (server.metrics, server.facts["http"]):
            until(
                lambda at=address: (
                    status_of(at)["reasons"][:1] == ["link radio-3 failed 10 of its last 20 frames"]
                )
            )
            until(lambda at=address: frames_in_history(at) == 20)
        run_fecd("health", "--server", server.address)


def test_an_unplugged_serial_port_is_failing(fecd_serial):
    line = fecd_serial()
    with listening("serial", line.ports[0], stdin=subprocess.DEVNULL) as gateway:
        becomes(gateway, "idle")
        until(lambda: len(json.loads(fetch(f"http://{gateway.metrics}/history"))["samples"]) > 1)
        line.set_model("down()")
        becomes(gateway, "failing", "unplugged")


def test_a_gateway_is_failing_while_its_server_is_frozen_and_then_loses_nothing(fecd_serial):
    device, host = fecd_serial().ports
    with (
        serving("--store", ":memory:") as server,
        Client(server.address) as fec,
        SerialGateway(host, client=fec, metrics="127.0.0.1:0") as gateway,
        SerialGateway(device) as sensor,
    ):
        with frozen(server):
            sensor.send(b"meanwhile")
            becomes(gateway, "failing", "server does not answer")
        assert gateway.receive(60).payload == b"meanwhile"
