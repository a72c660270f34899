"""What every store must do. A subclass provides `location`, an empty store."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from fecd.client import Client, ConflictError, UnknownCodeError
from fecd.coding import Codec, LimitError, LinearCode, parse_code
from fecd.hosting import RefusalError, StartupError
from fecd.server import embedded
from fecd.server.stores import StoredCode, Version, open_store
from tests.support.processes import ROOT, frozen, serving, until

REDUNDANT = LinearCode.from_matrices(
    parity_check=["110100", "011010", "101110", "101001"], offset="000011"
)


def execute(location, *statements):
    with closing(open_store(location)._connect()) as connection:
        for statement in statements:
            connection.execute(statement)


def add(store, name, code, max_codes=5):
    """Stores the code unless the name is taken, and returns whatever has the name."""
    changes = store.change({name: lambda row: row or StoredCode(name, Version.of(code))}, max_codes)
    return changes[name].after.newest.parse(name)


def get(store, name):
    row = store.row(name)
    return row and row.newest.parse(name)


def delete(store, name):
    return store.change({name: lambda row: None}, 0)[name].is_real


def fingerprints(store):
    return {row.name: row.newest.fingerprint for row in store.rows()}


class StoreContract:
    def test_a_code_comes_back_exactly_as_it_was_given(self, location):
        with closing(open_store(location)) as store:
            add(store, "mine", REDUNDANT, 5)
        with closing(open_store(location)) as store:
            found = get(store, "mine")
            assert (found.parity_check, found.offset) == (
                ("110100", "011010", "101110", "101001"),
                "000011",
            )
            assert fingerprints(store) == {"mine": REDUNDANT.fingerprint}
            assert (delete(store, "mine"), delete(store, "mine"), get(store, "mine")) == (
                True,
                False,
                None,
            )

    def test_a_code_with_no_matrix_comes_back(self, location):
        with closing(open_store(location)) as store:
            for name, spec in {
                "rs": "ccsds-dual-rs-255-223.shorten(5)",
                "long": "bch(65534, 65470).extend()",
            }.items():
                add(store, name, parse_code(spec), 5)
                assert get(store, name) == parse_code(spec)

    def test_text_stays_text(self, location):
        name = "x'); DROP TABLE fecd_codes; -- %s ?"
        with closing(open_store(location)) as store:
            add(store, name, REDUNDANT, 5)
            assert list(fingerprints(store)) == [name]

    def test_racing_writers_agree_on_one_code_and_keep_the_limit(self, location):
        def race(name, length):
            with closing(open_store(location)) as store:
                try:
                    return add(store, name, parse_code(f"repetition({length})"), 3)
                except LimitError:
                    return None

        with ThreadPoolExecutor(6) as pool:
            assert len(set(pool.map(race, ["same"] * 6, range(2, 8)))) == 1
            assert sum(code is not None for code in pool.map(race, "abcdef", range(2, 8))) == 2

    def test_a_version_1_store_opens(self, location):
        execute(location, *(ROOT / "tests/golden/registry-v1.sql").read_text().strip().splitlines())
        with embedded(store=location) as address, Client(address) as fec:
            assert fec.get_code("mine").generator == ["110100", "011010", "101001"]
            assert fec.get_code("odd").parity_check == ["111", "111"]
            assert fec.encode("odd", b"\0", raw=True, bits=2) == b"\x20"

    def test_a_newer_schema_is_refused(self, location):
        execute(
            location,
            "CREATE TABLE fecd_schema (version INTEGER)",
            "INSERT INTO fecd_schema VALUES (2)",
        )
        with (
            pytest.raises(StartupError, match="schema version 2"),
            embedded(store=location, codes={"a": {"spec": "golay()"}}),
        ):
            pass

    def test_a_damaged_row_is_never_served(self, location):
        with closing(open_store(location)) as store:
            add(store, "mine", parse_code("repetition(3)"), 5)
            execute(
                location, "UPDATE fecd_codes SET definition = replace(definition, '111', '101')"
            )
            with pytest.raises(RefusalError, match="damaged"):
                get(store, "mine")

    def test_an_acknowledged_registration_survives_kill_9(self, location):
        with serving("--store", location) as server, Client(server.address) as fec:
            fingerprint = fec.register_code("mine", spec="bch(31, 21).extend()").fingerprint
            server.kill()
        with embedded(store=location) as address, Client(address) as fec:
            assert fec.get_code("mine").fingerprint == fingerprint

    def test_replicas_share_registrations_and_deletions(self, location):
        def forgotten():
            try:
                second.get_code("mine")
            except UnknownCodeError:
                return True

        with (
            embedded(store=location) as a,
            embedded(store=location) as b,
            Client(a) as first,
            Client(b) as second,
        ):
            first.register_code("mine", spec="repetition(8)")
            assert second.encode("mine", b"\x80", raw=True, bits=2) == b"\xff\0"
            with pytest.raises(ConflictError):
                second.register_code("mine", spec="repetition(7)")
            first.delete_code("mine")
            until(forgotten)

    def test_a_version_1_store_migrates_and_loses_nothing(self, location):
        execute(location, *(ROOT / "tests/golden/registry-v1.sql").read_text().strip().splitlines())
        query = "SELECT * FROM fecd_codes ORDER BY name"
        with closing(open_store(location)._connect()) as connection:
            before = connection.execute(query).fetchall()
            with embedded(store=location) as address, Client(address) as fec:
                assert connection.execute(query).fetchall() == before
                frame = fec.encode("mine", b"queued")
                fec.register_code("mine", spec="golay()", replace=True)
                assert fec.decode("mine", frame).payload == b"queued"
            assert connection.execute("SELECT * FROM fecd_schema").fetchall() == [(1,)]

    def test_a_store_with_owners_and_versions_opens(self, location):
        execute(location, *(ROOT / "tests/golden/registry-details.sql").read_text().splitlines())
        with embedded(store=location) as address, Client(address) as fec:
            assert fec.backup_codes() == (ROOT / "tests/golden/backup-1.jsonl").read_text()

    def test_a_backup_restores_whole(self, location):
        backup = (ROOT / "tests/golden/backup-1.jsonl").read_text()
        with embedded(store=location) as address, Client(address) as fec:
            assert fec.restore_codes(backup) == ["outer", "telemetry"]
            assert fec.restore_codes(backup) == []
            assert fec.backup_codes() == backup
            code = fec.get_code("telemetry")
            assert (code.owner, code.spec, len(code.earlier)) == ("radio", "hamming(3)", 1)
            assert fec.decode("telemetry", Codec("repetition(3)").encode(b"old")).payload == b"old"

    def test_a_replica_that_was_frozen_through_a_replacement_loses_no_frame(self, location):
        with (
            serving("--store", location) as sleeper,
            embedded(store=location) as address,
            Client(address) as first,
            Client(sleeper.address) as second,
            ThreadPoolExecutor(1) as thread,
        ):
            first.register_code("mine", spec="golay()")
            old = second.encode("mine", b"old")
            with frozen(sleeper):
                first.register_code("mine", spec="hamming(4)", replace=True)
                waiting = thread.submit(
                    second.decode_many, "mine", [first.encode("mine", b"new"), old]
                )
                time.sleep(0.1)  # so that the call is there before the next poll
            assert waiting.result().payloads == [b"new", b"old"]
