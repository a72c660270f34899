import pytest

from fecd.client import Client, UnavailableError
from tests.support.processes import free_port, refusal, scrape, serving, until
from tests.support.store_contract import StoreContract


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
    line = refusal("serve", "--listen", "127.0.0.1:0", "--store", f"postgresql://me:sesame@127.0.0.1:{free_port()}/x")
    assert "store is unavailable" in line and "sesame" not in line
