import grpc
import pytest
import trustme
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from fecd.client import AuthenticationError, Client, UnavailableError
from fecd.hosting import StartupError
from fecd.server import embedded
from fecd.v1 import service_pb2
from tests.support.processes import refusal, run_fecd


@pytest.fixture(scope="module")
def server():
    with embedded(tokens="use:plain-secret,admin:admin-secret") as address:
        yield address


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder, ca, stranger = tmp_path_factory.mktemp("pem"), trustme.CA(), trustme.CA()
    ca.cert_pem.write_to_path(folder / "ca")
    stranger.cert_pem.write_to_path(folder / "stranger-ca")
    for name, issuer in [("server", ca), ("client", ca), ("stranger", stranger)]:
        issued = issuer.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.crt")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
    return folder


@pytest.mark.parametrize(
    "method", [m.name for m in service_pb2.DESCRIPTOR.services_by_name["FecService"].methods]
)
@pytest.mark.parametrize(
    "header", [None, "Bearer wrong", "Bearer ", "Basic admin-secret", "Bearer admin-secre"]
)
def test_every_rpc_needs_a_token(server, method, header):
    with grpc.insecure_channel(server) as channel, pytest.raises(grpc.RpcError) as caught:
        call = channel.unary_stream(f"/fecd.v1.FecService/{method}")
        list(call(b"", metadata=header and [("authorization", header)]))
    assert caught.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_reflection_needs_a_token_and_health_does_not(server, fec):
    assert fec.health()
    with (
        grpc.insecure_channel(server) as channel,
        pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"),
    ):
        ProtoReflectionDescriptorDatabase(channel).get_services()


def test_only_an_admin_changes_the_registry(server):
    with (
        Client(server, token="plain-secret") as user,
        Client(server, token="admin-secret") as admin,
    ):
        with pytest.raises(AuthenticationError, match="admin"):
            user.register_code("mine", spec="golay()")
        admin.register_code("mine", spec="golay()")
        assert list(user.encode_stream("mine", [b""], raw=True)) == [b""]
        with pytest.raises(AuthenticationError, match="admin"):
            user.delete_code("mine")


def test_the_command_says_when_a_token_is_wrong(server):
    assert "not valid" in refusal("codes", "list", "--server", server, "--token", "nope", status=3)
    assert (
        "golay"
        in run_fecd("codes", "list", env={"FECD_SERVER": server, "FECD_TOKEN": "plain-secret"}).out
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_file_reads_however_it_was_saved(tmp_path, encoding):
    (path := tmp_path / "tokens").write_bytes(
        "use  one \r\n\r\n# ops\r\nADMIN\ttwo # note\r\n".encode(encoding)
    )
    with (
        embedded(token_file=path) as address,
        Client(address, token="one") as one,
        Client(address, token="two") as two,
    ):
        assert two.register_code("mine", spec="golay()") == one.get_code("mine")


@pytest.mark.parametrize("text", ["", "# none\n", "sesame\n", "root sesame\n"])
def test_a_bad_token_file_stops_the_server_without_showing_the_token(tmp_path, text):
    (path := tmp_path / "tokens").write_text(text)
    with pytest.raises(StartupError, match="token") as caught, embedded(token_file=path):
        pass
    assert "sesame" not in str(caught.value)


def test_tls_admits_only_clients_that_speak_it_and_trust_the_server(pem):
    with embedded(tls_cert=pem / "server.crt", tls_key=pem / "server.key") as address:
        assert run_fecd("health", "--server", address, "--tls-ca", pem / "ca").out == "SERVING\n"
        for options in ({}, {"tls": True}, {"tls_ca": pem / "stranger-ca"}):
            with Client(address, retries=0, **options) as fec, pytest.raises(UnavailableError):
                fec.health()


def test_mutual_tls_admits_only_the_cas_clients(pem):
    def connect(name):
        files = (
            {"client_cert": pem / f"{name}.crt", "client_key": pem / f"{name}.key"} if name else {}
        )
        return Client(address, retries=0, tls_ca=pem / "ca", **files)

    with embedded(
        tls_cert=pem / "server.crt", tls_key=pem / "server.key", tls_client_ca=pem / "ca"
    ) as address:
        with connect("client") as fec:
            assert fec.get_code("golay-24-12").d == 8
        for name in (None, "stranger"):
            with connect(name) as fec, pytest.raises(UnavailableError):
                fec.get_code("golay-24-12")


def test_a_key_that_is_not_the_certificates_is_named_as_the_cause(pem):
    with (
        pytest.raises(StartupError, match="TLS files"),
        embedded(tls_cert=pem / "server.crt", tls_key=pem / "client.key"),
    ):
        pass
