import pytest

from fecd.client import Client, UnavailableError
from fecd.server import embedded
from tests.support.processes import refusal
from tests.support.store_contract import StoreContract


class TestSqlite(StoreContract):
    @pytest.fixture
    def location(self, tmp_path):
        return str(tmp_path / "new folder" / "codes.sqlite3")


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("not a database\n" * 100)
    assert "not a database" in refusal("serve", "--listen", "127.0.0.1:0", "--store", path)
    with embedded(store=str(path)) as address, Client(address) as fec:
        assert fec.get_code("golay-24-12").d == 8
        with pytest.raises(UnavailableError, match="store"):
            fec.register_code("mine", spec="golay()")
    assert path.read_text() == "not a database\n" * 100
