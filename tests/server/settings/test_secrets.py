import contextlib
import json
import os

import pytest
import trustme

from fecd.client import AuthenticationError, Client, FecError, UnavailableError
from fecd.hosting import StartupError
from fecd.server import embedded, load_settings
from fecd.server.stores import is_path, open_store
from fecd.values import mask_secrets
from tests.support.processes import free_port, run_fecd, until


def works(address, **options):
    with (
        Client(address, retries=0, **options) as fec,
        contextlib.suppress(AuthenticationError, UnavailableError),
    ):
        return fec.get_code("hamming-7-4").n == 7
    return False


def test_tokens_follow_their_file_and_a_bad_file_changes_nothing(tmp_path, caplog):
    def save(text):
        (tmp_path / "draft").write_text(text)
        (tmp_path / "draft").replace(tmp_path / "tokens")

    save("use old")
    with embedded(token_file=tmp_path / "tokens") as address:
        save("")
        until(lambda: "keeping the tokens" in caplog.text)
        assert (works(address, token="old"), works(address)) == (True, False)
        save("use new")
        until(lambda: works(address, token="new"))
        assert not works(address, token="old")


def test_certificates_follow_their_files(tmp_path):
    def rotate(name):
        (authority := trustme.CA()).cert_pem.write_to_path(tmp_path / name)
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
            tmp_path / "pem"
        )

    rotate("old")
    with embedded(tls_cert=tmp_path / "pem", tls_key=tmp_path / "pem") as address:
        assert works(address, tls_ca=tmp_path / "old")
        rotate("new")
        assert (
            works(address, tls_ca=tmp_path / "new"),
            works(address, tls_ca=tmp_path / "old"),
        ) == (True, False)
        (tmp_path / "pem").write_text("half written")
        assert works(address, tls_ca=tmp_path / "new")


@pytest.mark.parametrize(
    "store",
    [
        "jdbc:postgresql://127.0.0.1/x?password=sesame",
        "'postgresql://u:sesame@127.0.0.1/x'",
        '"host=127.0.0.1 password=sesame"',
        "postgresql:/u:sesame@127.0.0.1/x",
        "u:sesame@127.0.0.1/x",
        "postgres//u:sesame@127.0.0.1/x",
        "postgress;//u:ses/sesame@127.0.0.1/x",
        "postgres/u:sesame@127.0.0.1/x",
        "//u:sesame@127.0.0.1/x",
        "postgresql//127.0.0.1/sesame",
        "Server=127.0.0.1;Password=sesame",
        "127.0.0.1:5432/sesame",
    ],
)
def test_what_only_looks_like_a_database_makes_no_file_and_is_not_shown(store, tmp_path):
    (tmp_path / "fecd.toml").write_text(f"store = {json.dumps(store)}")
    with pytest.raises(StartupError, match="looks like a database") as caught:
        open_store(load_settings({}, tmp_path / "fecd.toml", {}).store)
    assert ("sesame" in str(caught.value), os.listdir(tmp_path)) == (False, ["fecd.toml"])


@pytest.mark.parametrize("path", ["/at/12:00/me@work.db", "./a:b@c", "me@work/x", "postgres/x.db"])
def test_a_path_may_hold_a_colon_or_an_at_sign(path):
    assert is_path(path)


def test_the_password_of_a_broken_url_is_masked():
    assert mask_secrets("postgres//u:sesame@127.0.0.1/x") == "postgres//u:***@127.0.0.1/x"


def test_an_address_that_the_shell_split_up_is_not_shown():
    assert (
        "sesame"
        not in run_fecd("serve", "--store", "host=127.0.0.1", "password=sesame", status=2).err
    )


@pytest.mark.parametrize(
    "line", ['store = "a\\u0000"', 'token_file = "~a\\u0000"', 'codes.a.generator = "\\u0000"']
)
def test_a_nul_in_a_path_is_named(line, tmp_path):
    (tmp_path / "fecd.toml").write_text(line)
    with pytest.raises(StartupError, match="NUL"):
        load_settings({}, tmp_path / "fecd.toml", {})


def test_a_client_that_a_proxy_variable_catches_is_told(monkeypatch):
    monkeypatch.setenv("grpc_proxy", f"http://me:sesame@127.0.0.1:{free_port()}")
    for name in ("no_proxy", "no_grpc_proxy"):
        monkeypatch.delenv(name, raising=False)
    with (
        Client("fecd.invalid:1", retries=0) as fec,
        pytest.raises(FecError, match="grpc_proxy is set") as caught,
    ):
        fec.health()
    assert "sesame" not in str(caught.value)
