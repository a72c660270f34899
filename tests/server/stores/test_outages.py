"""What a worker does while its store is down, and while streams are idle."""

import json
import sqlite3
import threading
from contextlib import closing

import pytest

from fecd.client import Client, FecError, UnavailableError
from fecd.coding import parse_code
from fecd.server import embedded
from fecd.server.stores import open_store
from tests.support.processes import scrape, serving, until
from tests.support.store_contract import add, execute

SHADOWED = "dvb-rs-204-188"


@pytest.fixture
def store(tmp_path):
    """As an earlier release left it, with a code under a name that is now built in."""
    path = str(tmp_path / "codes.sqlite3")
    with closing(open_store(path)) as opened:
        for name in (SHADOWED, "mine"):
            add(opened, name, parse_code("repetition(8)"), 5)
    return path


def take_down(store):
    execute(store, "ALTER TABLE fecd_codes RENAME TO elsewhere")


@pytest.mark.slow
def test_a_worker_that_is_replaced_in_an_outage_serves_the_last_known_codes(store):
    with serving("--store", store, "--workers", 2) as server:
        take_down(store)
        for worker in server.workers():
            worker.kill()
        until(lambda: scrape(server.metrics)("fecd_worker_restarts_total") == 2)
        until(lambda: scrape(server.metrics)("fecd_workers") == 2)
        with Client(server.address) as fec:
            assert [fec.get_code(name).n for name in ("mine", SHADOWED, "golay-24-12")] == [
                8,
                8,
                24,
            ]
            with pytest.raises(UnavailableError) as caught:
                fec.get_code("other")
        assert caught.value.reason == "STORE_UNAVAILABLE"
        outages = [
            json.loads(line) for line in server.log().splitlines() if "known codes only" in line
        ]
        assert {line["level"] for line in outages} == {"warning"}


def test_a_name_that_may_be_shadowed_is_refused_while_the_registry_is_unknown(store):
    take_down(store)
    with embedded(store=store) as address, Client(address) as fec:
        assert fec.get_code("golay-24-12").n == 24
        with pytest.raises(UnavailableError):
            fec.get_code(SHADOWED)


def test_a_damaged_row_does_not_turn_back_into_the_built_in(store):
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute("UPDATE fecd_codes SET definition = '{}'")
    with embedded(store=store) as address, Client(address) as fec:
        with pytest.raises(FecError, match="damaged"):
            fec.get_code(SHADOWED)
        fec.delete_code(SHADOWED)
        assert fec.get_code(SHADOWED).n == 204


def test_idle_streams_hold_up_no_single_call(monkeypatch):
    monkeypatch.setattr("fecd.server.grpc.read_turns._TURN_SECONDS", 1000)
    release = threading.Event()

    def one_large_payload():
        yield bytes(2 << 20)
        release.wait(200)

    with embedded() as address, Client(address, timeout=30) as fec:
        streams = [fec.encode_stream("parity-9-8", one_large_payload()) for _ in range(8)]
        assert all(next(stream) for stream in streams)
        assert fec.health() and fec.get_code("golay-24-12").n == 24
        release.set()


def test_a_background_task_that_fails_is_logged_counted_and_started_again(monkeypatch, caplog):
    with embedded(metrics="127.0.0.1:0") as address:
        monkeypatch.setattr("fecd.server.service.registry.Registry.refresh", lambda _: 1 / 0)
        until(lambda: scrape(address.metrics)("fecd_task_failures_total") >= 2)
    assert "ZeroDivisionError" in caplog.text
