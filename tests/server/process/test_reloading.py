"""SIGHUP, and the series that tell of the process itself."""

import contextlib
import datetime
import signal

import pytest
import trustme

from fecd.client import AuthenticationError, Client, __version__
from fecd.coding import Codec
from tests.support.processes import scrape, serving, until

CA = trustme.CA()
CONFIG = """
tokens = "use:{token} ingest"
tls_cert = "tls.pem"
tls_key = "tls.pem"
max_links = {links}
[codes.mine]
spec = "{spec}"
"""


def certify(folder, year):
    ends = datetime.datetime(year, 1, 1, tzinfo=datetime.UTC)
    issued = CA.issue_cert("127.0.0.1", not_after=ends)
    issued.private_key_and_cert_chain_pem.write_to_path(folder / "new.pem")
    (folder / "new.pem").replace(folder / "tls.pem")
    return ends.timestamp()


@pytest.mark.parametrize(("workers", "store"), [(1, ":memory:"), (2, "codes.sqlite3")])
def test_sighup_reloads_tokens_certificates_and_codes_and_never_kills(tmp_path, workers, store):
    config = tmp_path / "fecd.toml"
    config.write_text(CONFIG.format(token="first", spec="golay()", links=1))
    ends = certify(tmp_path, 2090)
    flags = (
        "--config",
        config,
        "--workers",
        workers,
        "--store",
        tmp_path / store if workers > 1 else store,
    )

    def hang_up(text, awaited):
        before = len(server.log())
        config.write_text(text)
        for process in [server, *server.workers()]:
            process.send_signal(signal.SIGHUP)
        until(lambda: awaited in server.log()[before:])

    def use(token):
        with Client(server.address, token=token, tls_ca=CA.cert_pem.bytes()) as fec:
            assert fec.decode("mine", Codec("golay()").encode(b"queued")).ok
            return fec.get_code("mine").n

    def has_changed():
        with contextlib.suppress(AuthenticationError):  # from a worker that has yet to reload
            return all(use("second") == 7 for _ in range(8))

    def expiry():
        return scrape(server.metrics)("fecd_certificate_expiry_timestamp_seconds")

    with serving(*flags, env={"PROMETHEUS_DISABLE_CREATED_SERIES": "true"}) as server:
        assert (use("first"), until(expiry)) == (23, ends)
        hang_up("not TOML", "keeping the settings")
        hang_up(CONFIG.format(token="not:good", spec="hamming(", links=1), "keeping the codes")
        hang_up(CONFIG.format(token="not:good", spec="golay()", links=1), "reload is incomplete")
        assert (use("first"), '"reloaded"' in server.log()) == (23, False)

        ends = certify(tmp_path, 2091)
        hang_up(CONFIG.format(token="second", spec="hamming(3)", links=2), '"reloaded"')
        until(lambda: has_changed() and expiry() == ends)
        with pytest.raises(AuthenticationError):
            use("first")
        assert '"settings": ["max_links"]' in server.log()

        total = scrape(server.metrics)
        assert total("fecd_build_info", version=__version__) == 1
        assert total("fecd_worker_restarts_total") == 0
        assert not [each for each in total.samples if each.name.endswith("_created")]


def test_a_changed_config_is_a_replacement_at_the_next_start(tmp_path):
    for spec in ("golay()", "hamming(3)"):
        (tmp_path / "fecd.toml").write_text(f'store = "db"\n[codes.mine]\nspec = "{spec}"')
        flags = "--config", tmp_path / "fecd.toml", "--store", tmp_path / "db"
        with serving(*flags) as server, Client(server.address) as fec:
            assert fec.encode("mine", b"") == Codec(spec).encode(b"")
            assert fec.decode("mine", Codec("golay()").encode(b"")).ok


def test_a_new_worker_refuses_the_token_file_that_the_others_refused(tmp_path):
    token = "5d80b3a6c19e742f"
    (tmp_path / "tokens").write_text(f"admin {token} radio\n")
    flags = "--token-file", tmp_path / "tokens", "--workers", 2, "--store", tmp_path / "db"
    with serving(*flags) as server:
        (tmp_path / "tokens").write_text(f"admin {token}")
        until(lambda: "lost its name" in server.log())
        for worker in server.workers():
            worker.kill()
        until(lambda: scrape(server.metrics)("fecd_worker_restarts_total") == 2)
        until(lambda: scrape(server.metrics)("fecd_workers") == 2)
        with Client(server.address, token=token) as fec:
            assert fec.register_code("mine", spec="golay()").owner == "radio"
