import os
import tempfile
import time
from contextlib import closing
from pathlib import Path

import grpc
import psycopg
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from psycopg import conninfo

from fecd.client import Client, UnavailableError
from fecd.coding import parse_code
from fecd.hosting import RefusalError
from fecd.server import embedded
from fecd.server.stores import open_store
from tests.support.processes import (
    accepts,
    fetch,
    free_port,
    frozen,
    refusal,
    scrape,
    serving,
    started,
    until,
)
from tests.support.store_contract import StoreContract, add, execute, fingerprints


class TestPostgres(StoreContract):
    @pytest.fixture
    def location(self, postgres):
        return postgres.new_database()


def test_known_codes_outlast_the_database_and_the_server_reconnects(postgres):
    with serving("--store", postgres.new_database()) as server, Client(server.address) as fec:
        fec.register_code("before", spec="repetition(8)")
        postgres.stop()
        try:
            until(lambda: scrape(server.metrics)("fecd_store_up") == 0)
            assert fec.encode("before", b"\x80", raw=True, bits=2) == b"\xff\0"
            assert (fec.health(), fec.list_codes()[-1].name) == (True, "before")
            with pytest.raises(UnavailableError, match="store"):
                fec.register_code("during", spec="repetition(8)")
        finally:
            postgres.start()
        until(lambda: scrape(server.metrics)("fecd_store_up") == 1)
        fec.register_code("after", spec="repetition(8)")
        assert [code.name for code in fec.list_codes() if not code.built_in] == ["after", "before"]


def test_an_unreachable_database_is_one_line_without_its_password():
    line = refusal(
        "serve",
        "--listen",
        "127.0.0.1:0",
        "--store",
        f"postgresql://me:sesame@127.0.0.1:{free_port()}/x",
    )
    assert "store is unavailable" in line and "sesame" not in line


def test_a_frozen_database_is_noticed_heals_and_does_not_hold_up_the_exit(postgres):
    with (
        serving("--store", postgres.new_database()) as server,
        grpc.insecure_channel(server.address) as channel,
    ):

        def noticed(up):
            status = (
                health_pb2_grpc.HealthStub(channel)
                .Check(health_pb2.HealthCheckRequest(service="fecd.store"))
                .status
            )
            return (scrape(server.metrics)("fecd_store_up"), status) == (up, 2 - up)

        with frozen(*postgres.processes()):
            until(lambda: noticed(0))
        until(lambda: noticed(1))
        with frozen(*postgres.processes()):
            time.sleep(1)  # for a poll to be stuck
            server.terminate()
            assert server.wait(60) == 0


def test_a_frozen_database_is_waited_for_once(postgres, monkeypatch):
    monkeypatch.setattr("fecd.server.stores.postgres._ANSWER_SECONDS", 1)
    with closing(open_store(postgres.new_database())) as store:
        fingerprints(store)
        monkeypatch.setattr(
            store, "_connect", lambda: pytest.fail("it tried again, which doubles the wait")
        )
        with (
            frozen(*postgres.processes()),
            pytest.raises(RefusalError, match="did not answer in 1 s"),
        ):
            fingerprints(store)


def test_a_worker_that_restarts_during_an_outage_serves_the_codes_last_known(postgres):
    with serving("--store", postgres.new_database(), "--workers", 2) as server:
        with Client(server.address) as fec:
            fec.register_code("mine", spec="repetition(8)")
            fec.register_code("gone", spec="repetition(8)")
            fec.delete_code("gone")  # which returns once everyone has polled
        postgres.stop()
        try:
            for worker in server.workers():
                worker.kill()
            until(lambda: scrape(server.metrics)("fecd_worker_restarts_total") == 2)
            until(lambda: scrape(server.metrics)("fecd_workers") == 2)
            assert fetch(f"http://{server.metrics}/healthz") == b"SERVING\n"
            with Client(server.address) as fec:
                assert fec.get_code("mine").n == 8
                with pytest.raises(UnavailableError, match="store"):
                    fec.get_code("gone")
        finally:
            postgres.start()
        until(lambda: scrape(server.metrics)("fecd_store_up") == 1)


def test_libpqs_keywords_a_role_with_only_data_rights_and_a_read_only_session_all_work(postgres):
    owner = postgres.new_database()
    with embedded(store=owner, codes={"first": {"spec": "golay()"}}):
        execute(
            owner,
            "CREATE ROLE plain LOGIN",
            "GRANT SELECT, INSERT, DELETE ON fecd_schema, fecd_codes TO plain",
        )
    plain = conninfo.make_conninfo(owner, user="plain", password="sesame")
    with embedded(store=plain) as address, Client(address) as fec:
        fec.register_code("second", spec="golay()")
        fec.delete_code("second")
    standby = f"{plain} options='-c default_transaction_read_only=on'"
    with (
        embedded(store=standby, codes={"first": {"spec": "golay()"}}) as address,
        Client(address) as fec,
    ):
        assert fec.get_code("first").n == 23
        with pytest.raises(UnavailableError, match="read-only"):
            fec.register_code("third", spec="golay()")


def test_behind_pgbouncer_in_transaction_mode_nothing_is_left_in_the_session(postgres):
    direct, port = conninfo.conninfo_to_dict(postgres.new_database()), free_port()
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        (config := Path(folder, "pgbouncer.ini")).write_text(
            f"[databases]\npooled = {conninfo.make_conninfo(**direct)}\n[pgbouncer]\nlisten_addr "
            f"= 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        with started(["pgbouncer", *["-u", "postgres"] * (os.geteuid() == 0), config]):
            until(lambda: accepts(port))
            pooled = f"postgresql://fecd@127.0.0.1:{port}/pooled"
            stores = [open_store(pooled) for _ in range(2)]
            for number, store in enumerate(stores * 8):
                add(store, f"code{number}", parse_code("golay()"), 99)
                assert len(fingerprints(store)) == number + 1
            with psycopg.connect(pooled) as other:
                assert other.execute("SHOW statement_timeout").fetchone() == ("0",)
                assert other.execute("SELECT COUNT(*) FROM pg_prepared_statements").fetchone() == (
                    0,
                )
            for store in stores:
                store.close()


@pytest.mark.parametrize(
    "password", ["se@same", "se/same", "12/sesame", "se%zzsame", "se%ffsame", "se same:x"]
)
def test_a_password_that_breaks_its_url_is_not_shown(password):
    line = refusal(
        "serve",
        "--listen",
        "127.0.0.1:0",
        "--store",
        f"postgresql://me:{password}@127.0.0.1:{free_port()}/x",
    )
    assert "same" not in line


def test_a_database_in_sql_ascii_keeps_codes(postgres):
    location = postgres.new_database()
    with psycopg.connect(location, autocommit=True) as connection:
        connection.execute(
            "CREATE DATABASE plain ENCODING 'SQL_ASCII' TEMPLATE template0 LOCALE 'C'"
        )
    with closing(open_store(conninfo.make_conninfo(location, dbname="plain"))) as store:
        code = parse_code("hamming(3)")
        assert add(store, "mine", code, 10) == code
        assert fingerprints(store) == {"mine": code.fingerprint}
