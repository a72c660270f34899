"""What every store must do. A subclass provides `location`, an empty store."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from fecd.client import Client, ConflictError, UnknownCodeError
from fecd.coding import LimitError, LinearCode, parse_code
from fecd.hosting import RefusalError, StartupError
from fecd.server import embedded
from fecd.server.stores import open_store
from tests.support.processes import ROOT, serving, until

REDUNDANT = LinearCode.from_matrices(
    parity_check=["110100", "011010", "101110", "101001"], offset="000011"
)


def execute(location, *statements):
    with closing(open_store(location)._connect()) as connection:
        for statement in statements:
            connection.execute(statement)


class StoreContract:
    def test_a_code_comes_back_exactly_as_it_was_given(self, location):
        with closing(open_store(location)) as store:
            store.add("mine", REDUNDANT, 5)
        with closing(open_store(location)) as store:
            found = store.get("mine")
            assert (found.parity_check, found.offset) == (
                ("110100", "011010", "101110", "101001"),
                "000011",
            )
            assert store.fingerprints() == {"mine": REDUNDANT.fingerprint}
            assert (store.delete("mine"), store.delete("mine"), store.get("mine")) == (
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
                store.add(name, parse_code(spec), 5)
                assert store.get(name) == parse_code(spec)

    def test_text_stays_text(self, location):
        name = "x'); DROP TABLE fecd_codes; -- %s ?"
        with closing(open_store(location)) as store:
            store.add(name, REDUNDANT, 5)
            assert list(store.fingerprints()) == [name]

    def test_racing_writers_agree_on_one_code_and_keep_the_limit(self, location):
        def add(name, length):
            with closing(open_store(location)) as store:
                try:
                    return store.add(name, parse_code(f"repetition({length})"), 3)
                except LimitError:
                    return None

        with ThreadPoolExecutor(6) as pool:
            assert len(set(pool.map(add, ["same"] * 6, range(2, 8)))) == 1
            assert sum(code is not None for code in pool.map(add, "abcdef", range(2, 8))) == 2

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
            store.add("mine", parse_code("repetition(3)"), 5)
            execute(
                location, "UPDATE fecd_codes SET definition = replace(definition, '111', '101')"
            )
            with pytest.raises(RefusalError, match="damaged"):
                store.get("mine")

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
