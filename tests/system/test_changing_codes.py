"""Codes that change under traffic: behind Envoy, on PostgreSQL, and beside release 1.3.0."""

import contextlib
import json
import logging
import subprocess
import sys

import pytest
from psycopg import conninfo

from fecd.client import Client, ConflictError
from fecd.coding import Codec
from fecd.server import embedded
from tests.support.deployment import balancer
from tests.support.processes import ROOT, listening, scrape, serving, started, until
from tests.support.releases import RELEASES, python_of
from tests.support.store_contract import execute

SPECS = [f"bch(63, {k})" for k in (57, 51, 45)] + [f"hamming({r})" for r in (3, 4, 5, 6)]
SPECS += ["golay()", "reed_solomon(255, 239)", "repetition(3)", "golay().extend()"]
# Streams and single calls until its input ends. Each frame waits in a queue for a moment.
TRAFFIC = """
import collections, itertools, json, os, sys, threading, time
from concurrent.futures import ThreadPoolExecutor
from fecd.client import Client

stop, sizes = threading.Event(), set()

def payloads():
    for number in itertools.takewhile(lambda _: not stop.is_set(), itertools.count()):
        time.sleep(0.01)
        yield b"%0300d" % number

def queued(kind, frames):
    waiting = collections.deque()
    for frame in frames:
        if not waiting or len(frame) != len(waiting[-1][1]):
            os.write(1, f"{kind} has {len(frame)} bytes\\n".encode())
        sizes.add(len(frame))
        waiting.append((time.monotonic(), bytes([frame[0] ^ 0x80]) + frame[1:]))
        while waiting and time.monotonic() - waiting[0][0] > 0.7:
            yield waiting.popleft()[1]
    yield from (frame for _, frame in waiting)

def checked(results):
    for number, result in enumerate(results):
        assert result.payload == b"%0300d" % number and result.bits_corrected == 1, result
    return number + 1

with Client(sys.argv[1]) as fec, ThreadPoolExecutor(2) as threads:
    streamed = fec.decode_stream("mine", queued("stream", fec.encode_stream("mine", payloads())))
    encoded = (fec.encode("mine", payload) for payload in payloads())
    singly = (fec.decode("mine", each) for each in queued("call", encoded))
    counts = threads.map(checked, [streamed, singly])
    sys.stdin.read()
    stop.set()
    print(json.dumps({"frames": list(counts), "sizes": sorted(sizes)}))
"""


def decoded(replica):
    return scrape(replica.metrics)("fecd_frames_decoded_total", code="mine")


def wait_until_all_encode_with(spec, users):
    size = len(Codec(spec).encode(bytes(300)))

    def has_caught_up(user):
        assert user.poll() is None, user.log()
        return all(f"{kind} has {size} bytes" in user.log() for kind in ("stream", "call"))

    until(lambda: all(map(has_caught_up, users)))


def test_ten_replacements_and_a_killed_replica_fail_no_call_and_lose_no_frame(postgres):
    store = postgres.new_database()
    pythons = [sys.executable, python_of(RELEASES["1.3.0"])]
    with contextlib.ExitStack() as stack:
        flags = "--store", store, "--max-connection-age", 4
        replicas = [stack.enter_context(serving(*flags)) for _ in range(2)]
        address = stack.enter_context(balancer([replica.address for replica in replicas]))
        fec = stack.enter_context(Client(address, retry_seconds=30))
        fec.register_code("mine", spec=SPECS[0])

        def start_traffic(python):
            command = [python, "-c", TRAFFIC, address]
            return stack.enter_context(started(command, stdin=subprocess.PIPE, cwd="/"))

        users = [start_traffic(pythons[0])]
        until(lambda: all(map(decoded, replicas)))
        for number, spec in enumerate(SPECS[1:], 1):
            fec.register_code("mine", spec=spec, replace=True)
            if number == 1:  # the manual has the limit on an earlier client's older streams
                users.append(start_traffic(pythons[1]))
            wait_until_all_encode_with(spec, users)
            if number == 5:
                replicas[0].kill()
        for user in users:
            user.stdin.close()
            assert user.wait(100) == 0, user.log()
            report = json.loads(user.log().splitlines()[-1])
            assert min(report["frames"]) > 50
            every_size = {len(Codec(spec).encode(bytes(300))) for spec in SPECS}
            assert len(every_size & set(report["sizes"])) >= 6
        assert scrape(replicas[1].metrics)("fecd_earlier_version_frames_total") > 0


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_release_1_3_keeps_serving_from_a_migrated_store(postgres, tmp_path, kind):
    store = postgres.new_database() if kind == "postgres" else str(tmp_path / "codes.sqlite3")
    python = python_of(RELEASES["1.3.0"])
    driver = "import psycopg, psycopg_binary"  # which its own environment lacks
    with_driver = (
        f"import sys; sys.path += {sys.path!r}; {driver}; import fecd.cli.main as m; m.main()"
    )
    flags = "serve", "--listen", "127.0.0.1:0", "--metrics", "off", "--store", store

    def earlier_server():
        return listening(*flags, program=[python, "-c", with_driver], cwd="/")

    with earlier_server() as earlier, Client(earlier.address) as old:
        old.register_code("mine", spec="golay()")
        frame = old.encode("mine", b"queued")
        with (
            embedded(store=store, tokens="admin:t radio") as address,
            Client(address, token="t") as new,
        ):
            assert new.decode("mine", frame).ok and old.decode("mine", frame).ok
            new.register_code("owned", spec="hamming(3)")
            assert old.get_code("owned").n == 7 and not old.get_code("owned").owner

            # What it does to a name is seen, and leaves no stale owner behind.
            old.delete_code("owned")
            old.register_code("owned", spec="hamming(4)")
            until(lambda: (new.get_code("owned").n, new.get_code("owned").owner) == (15, ""))
            with pytest.raises(Exception, match="UNIMPLEMENTED"):
                old.delete_code("mine", fingerprint="0")
            new.register_code("mine", spec="hamming(3)", replace=True)
    with earlier_server() as restarted, Client(restarted.address) as old:
        assert old.get_code("mine").n == 7


def test_a_role_that_may_not_migrate_keeps_serving_and_is_told_the_sql(postgres, caplog):
    owner = postgres.new_database()
    first_schema = (ROOT / "tests/golden/registry-v1.sql").read_text().strip().splitlines()
    grant = "GRANT SELECT, INSERT, DELETE ON fecd_schema, fecd_codes TO humble"
    execute(owner, *first_schema, "CREATE ROLE humble LOGIN", grant)
    caplog.set_level(logging.WARNING)
    with (
        embedded(store=conninfo.make_conninfo(owner, user="humble")) as address,
        Client(address) as fec,
    ):
        frame = fec.encode("mine", b"queued")
        with pytest.raises(ConflictError) as caught:
            fec.register_code("mine", spec="golay()", replace=True)
        assert caught.value.reason == "STORE_NEEDS_MIGRATION"
        assert caplog.messages == [str(caught.value)]
        assert fec.encode("mine", b"queued") == frame

        execute(owner, str(caught.value).partition("Have its owner run: ")[2])
        fec.register_code("mine", spec="golay()", replace=True)
        assert fec.decode("mine", frame).payload == b"queued"
