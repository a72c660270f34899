"""Asking for protection gives protection, or an error that names the cause."""

import os
import shlex

import pytest
import trustme

from fecd.client import AuthenticationError, Client, InvalidInputError
from fecd.coding import CodingError
from fecd.hosting import StartupError
from fecd.net import Proxy, Tunnel
from fecd.server import embedded
from tests.support.processes import FECD, listening, refusal, run_fecd

NOWHERE = "127.0.0.1:9"
GUARDS = ["token_file", "tls_cert", "tls_key", "tls_client_ca"]


@pytest.fixture
def files(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    (tmp_path / "tokens").write_text("admin sesame\n")
    (tmp_path / "empty.pem").touch()
    names = dict(zip(GUARDS, ["tokens", "pem", "pem", "ca"], strict=True))
    return {setting: tmp_path / name for setting, name in names.items()}


@pytest.mark.parametrize("options", [["tls_ca"], ["client_cert", "client_key"]])
@pytest.mark.parametrize("content", [None, b"", b"\n", b"not PEM"])
def test_a_client_refuses_an_empty_pem_file_or_path(connect, server, tmp_path, options, content):
    (tmp_path / "empty.pem").write_bytes(content or b"")
    path = "" if content is None else tmp_path / "empty.pem"
    with pytest.raises(InvalidInputError, match=options[0] if content is None else r"empty\.pem"):
        connect(server, token="sesame", **dict.fromkeys(options, path))


def test_the_command_refuses_them_too(server, files, tmp_path):
    assert "empty.pem" in refusal("health", "--server", server, "--tls-ca", tmp_path / "empty.pem")
    assert "tls_ca is empty" in refusal("health", "--server", server, "--tls-ca", "")
    assert "FECD_TLS_CA" in refusal("health", "--server", server, env={"FECD_TLS_CA": ""})


@pytest.mark.parametrize("setting", GUARDS)
@pytest.mark.parametrize("what", ["path", "file"])
def test_a_listener_refuses_an_empty_secret(files, tmp_path, setting, what):
    guards = {**files, setting: "" if what == "path" else tmp_path / "empty.pem"}
    cause = setting if what == "path" else r"empty\.pem"
    with pytest.raises(StartupError, match=cause), embedded(**guards):
        pass
    with pytest.raises(StartupError, match=cause):
        Proxy(upstream=NOWHERE, control="127.0.0.1:0", **guards)


@pytest.mark.parametrize("variable", ["FECD_TOKENS", "FECD_TOKEN_FILE", "FECD_TLS_CLIENT_CA"])
@pytest.mark.parametrize(
    "command", [["serve"], ["proxy", "--upstream", NOWHERE, "--control", "127.0.0.1:0"]]
)
def test_a_variable_that_is_set_but_empty_is_refused(command, variable):
    assert variable in refusal(*command, "--listen", "127.0.0.1:0", env={variable: ""})


@pytest.mark.parametrize("option", [{"key_file": ""}, {"key": b""}, {"code": ""}])
def test_a_tunnel_refuses_an_empty_key_or_code(option):
    with pytest.raises(CodingError):
        Tunnel("in", peer=NOWHERE, **option)


def test_so_do_the_proxy_and_the_packet_calls(fec):
    with pytest.raises(CodingError):
        Proxy(upstream=NOWHERE, code="")
    with pytest.raises(InvalidInputError, match="code is empty"):
        fec.protect([b"a"], code="")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.sampled(1)
def test_secrets_may_come_through_pipes(files, workers):
    piped = " ".join(f"--{name.replace('_', '-')} <(cat {files[name]})" for name in GUARDS)
    bash = ["bash", "-c", f'exec {shlex.join(FECD)} "$@" {piped}', "bash"]
    flags = "--listen", "127.0.0.1:0", "--metrics", "off", "--workers", workers
    tls = {
        "tls_ca": files["tls_client_ca"],
        "client_cert": files["tls_cert"],
        "client_key": files["tls_key"],
    }
    with listening("serve", *flags, program=bash) as server:
        with Client(server.address, token="sesame", **tls) as fec:
            assert fec.get_code("hamming-7-4").n == 7
        with Client(server.address, **tls) as fec, pytest.raises(AuthenticationError):
            fec.get_code("hamming-7-4")


def test_one_pipe_serves_all_the_clients_of_a_load_test(files):
    reading, writing = os.pipe()
    with open(writing, "wb") as pipe:
        pipe.write(files["tls_client_ca"].read_bytes())
    with embedded(tls_cert=files["tls_cert"], tls_key=files["tls_key"]) as address, open(reading):
        flags = "--server", address, "--tls-ca", f"/dev/fd/{reading}", "--count", 4, "--json"
        assert '"clean": 4' in run_fecd("load", *flags, pass_fds=[reading]).out
