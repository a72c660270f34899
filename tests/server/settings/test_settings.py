import pytest

from fecd.client import Client
from fecd.hosting import StartupError
from fecd.server import load_settings
from tests.support.processes import serving


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    (config := tmp_path / "fecd.toml").write_text("workers = 2\nmax_codes = 2\nmax_streams = 2\n")
    settings = load_settings(
        {"workers": "4", "listen": None}, config, {"FECD_WORKERS": "3", "FECD_MAX_CODES": "3"}
    )
    assert (settings.workers, settings.max_codes, settings.max_streams) == (4, 3, 2)
    assert (settings.listen, settings.metrics) == ("127.0.0.1:50051", "127.0.0.1:9464")


@pytest.mark.parametrize(
    ("text", "variables", "words"),
    [
        ("wokers = 2", {}, "'wokers'; did you mean workers"),
        ("[codes.a]\nspek = 'golay()'", {}, "did you mean spec"),
        ("", {"FECD_WORKER": "2"}, "did you mean FECD_WORKERS"),
        ("workers = 0", {}, "workers = 0"),
        ("listen = '50051'", {}, "HOST:PORT"),
        ("tls_cert = 'a'", {}, "tls_key"),
        ("workers = ", {}, "line 1|end of document"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, variables, words):
    (config := tmp_path / "fecd.toml").write_text(text)
    with pytest.raises(StartupError, match=words):
        load_settings({}, config, variables)


def test_the_variables_that_kubernetes_adds_are_not_errors():
    added = {"FECD_PORT": "tcp://127.0.0.1:50051", "FECD_SERVICE_HOST": "127.0.0.1"}
    assert load_settings({}, None, added) == load_settings({}, None, {})


def test_codes_in_a_config_file_from_windows_are_registered(tmp_path):
    (tmp_path / "g.csv").write_text("1;1;0\n0;1;1\n")
    text = "[codes.Filed]\r\ngenerator = 'g.csv'\r\n[codes.listed]\r\nparity_check = ['111']\r\noffset = '001'\r\n"
    (config := tmp_path / "fecd.toml").write_bytes(text.encode("utf-16"))
    with (
        serving("--config", config, "--store", ":memory:") as server,
        Client(server.address) as fec,
    ):
        assert (fec.get_code("filed").generator, fec.get_code("listed").offset) == (
            ["110", "011"],
            "001",
        )
