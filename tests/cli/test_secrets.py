"""No key, token or password is printed, wherever it was put by mistake."""

import pytest

from fecd.server import embedded
from fecd.values import mask_secrets
from tests.support.processes import free_port, refusal, run_fecd

SECRET = "s3cretS3CRET"
KEY = f"-----BEGIN PRIVATE KEY-----\n{SECRET}\n{SECRET}\n-----END PRIVATE KEY-----\n"
CONTROL = ["proxy", "--upstream", "127.0.0.1:{port}", "--control", "127.0.0.1:0"]


@pytest.mark.parametrize("as_json", [[], ["--json"]], ids=["text", "json"])
@pytest.mark.parametrize(
    "arguments",
    [
        ["health", KEY],
        ["health", "--server", "127.0.0.1:{port}", f"--client-cert={KEY}", f"--client-key={KEY}"],
        ["health", "--metrics", f"me:{SECRET}@127.0.0.1:no"],
        ["encode", "--", KEY],
        ["fit", f"--sent={KEY}"],
        ["word", "encode", "--", KEY, "1"],
        [*CONTROL, f"--tls-cert={KEY}", f"--tls-key={KEY}"],
        [*CONTROL, "--token-file", f"admin:{SECRET}"],
        [*CONTROL, "--tokens", "admin:0123456789abcdef,", f"use:{SECRET}"],
        ["proxy", "--api", "127.0.0.1:0", "--tokens", SECRET],
        ["proxy", "bsc(0)", "--upstream", f"redis://me:{SECRET}@127.0.0.1"],
        ["serial", f"socket://me:{SECRET}@127.0.0.1:{{port}}"],
        ["codes", "delete", "mine", f"postgresql://me:{SECRET}@127.0.0.1/codes"],
    ],
    ids=lambda arguments: mask_secrets(" ".join(arguments))[:50],
)
def test_the_command_prints_no_secret(arguments, as_json):
    port = str(free_port())
    given = [each.replace("{port}", port) for each in arguments]
    done = run_fecd(*as_json, *given, status=3 if "--metrics" in given else 2)
    assert SECRET[:6].encode() not in done.stdout + done.stderr


@pytest.mark.parametrize("flag", ["--client-key", "--client-cert", "--tls-ca"])
def test_pem_text_in_place_of_a_path_is_named_as_the_cause(flag):
    line = refusal("health", "--server", f"127.0.0.1:{free_port()}", f"{flag}={KEY}")
    assert flag in line and "takes a file's path, but was given the PEM text" in line
    assert SECRET not in line


def test_a_token_may_start_with_a_dash():
    with embedded(tokens=f"use:-{SECRET}") as address:
        assert run_fecd("codes", "list", "--server", address, "--token", f"-{SECRET}").out


@pytest.mark.parametrize("flag", ["--server", "--token", "--tls-ca"])
def test_a_server_option_with_no_value_is_refused(flag):
    assert "requires an argument" in run_fecd("codes", "list", flag, status=2).err


@pytest.mark.parametrize(
    "text",
    ["cannot use: it is busy", "dns:///codes:50051", "a@b.example at [::1]:80", "/srv/admin:2"],
)
def test_other_text_is_left_alone(text):
    assert mask_secrets(text) == text
