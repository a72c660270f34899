"""No key, token or password is printed, wherever it was put by mistake."""

import pytest

from fecd.values import mask_secrets
from tests.support.processes import free_port, run_fecd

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


@pytest.mark.parametrize(
    "text",
    ["cannot use: it is busy", "dns:///codes:50051", "a@b.example at [::1]:80", "/srv/admin:2"],
)
def test_other_text_is_left_alone(text):
    assert mask_secrets(text) == text
