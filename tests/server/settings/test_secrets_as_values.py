"""A secret that is given where its file's name is wanted never shows."""

import traceback

import pytest
import trustme

from fecd.client import Client, InvalidInputError
from fecd.server import Settings, StartupError, embedded
from tests.support.processes import run_fecd

ISSUED = trustme.CA().issue_cert("localhost")
PEM = ISSUED.private_key_pem.bytes().decode()
BASE64 = "".join(PEM.splitlines()[1:-1])
# Each secret, and a part of it to look for.
SECRETS = [(PEM, BASE64[30:50]), (BASE64, BASE64[30:50]), ("9f2c4e1ab7d35086",) * 2]
SECRETS = pytest.mark.parametrize(("secret", "part"), SECRETS, ids=["pem", "base64", "token"])


@pytest.fixture
def cert(tmp_path):
    ISSUED.private_key_and_cert_chain_pem.write_to_path(tmp_path / "both.pem")
    return tmp_path / "both.pem"


def all_that_shows(error):
    """With the causes that a traceback would leave out, as an error tracker shows those too."""
    text = "".join(traceback.format_exception_only(error))
    return text + (all_that_shows(error.__context__) if error.__context__ else "")


@SECRETS
@pytest.mark.parametrize("option", ["client_key", "client_cert", "tls_ca"])
def test_in_a_client(cert, option, secret, part):
    with pytest.raises(InvalidInputError, match=option) as caught:
        Client(**{"client_cert": cert, "client_key": cert, option: secret})
    assert part not in all_that_shows(caught.value)


@SECRETS
@pytest.mark.parametrize("setting", ["tls_key", "tls_cert", "token_file"])
def test_in_a_server(cert, setting, secret, part):
    settings = {"tls_cert": cert, "tls_key": cert, setting: secret}
    with pytest.raises(StartupError, match="cannot read") as caught, embedded(**settings):
        pass
    assert part not in all_that_shows(caught.value) + repr(Settings(**settings))


@SECRETS
def test_in_a_config_file(tmp_path, secret, part):
    (tmp_path / "fecd.toml").write_text(f'token_file = """{secret}"""')
    done = run_fecd("serve", "--config", tmp_path / "fecd.toml", status=2)
    assert "cannot read" in done.err and part not in done.err
