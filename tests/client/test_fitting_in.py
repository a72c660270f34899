"""Headers, interceptors, tokens from a function, and options for some calls only."""

import asyncio
import socket

import grpc
import pytest
import trustme

from fecd.client import (
    AsyncClient,
    AuthenticationError,
    Client,
    InvalidInputError,
    LimitError,
    UnavailableError,
)
from fecd.coding import Codec
from fecd.server import embedded
from fecd.server.service import Service
from tests.support.processes import scrape, until

CODE = "golay-24-12"
FRAME = Codec(CODE).encode(b"payload")


@pytest.fixture
def heard(monkeypatch):
    """The headers of each call that a server admits."""
    calls, admit = [], Service.admit
    monkeypatch.setattr(
        Service, "admit", lambda *given: calls.append(dict(given[2])) or admit(*given)
    )
    return calls


def test_metadata_goes_with_calls_and_streams(server, connect, heard):
    fec = connect(server, metadata={"X-Tenant": "a", "trace-bin": b"\0"}, practice=True)
    fec.decode(CODE, FRAME)
    fec.decode_many(CODE, [FRAME])
    assert [(each["x-tenant"], each["trace-bin"]) for each in heard] == [("a", b"\0")] * 2
    assert scrape(server.metrics)("fecd_frames_decoded_total", code=CODE) == 0


@pytest.mark.parametrize(
    "options",
    [
        {"metadata": {"a b": "secret"}},
        {"metadata": {"a": "secret\n"}},
        {"metadata": {"a-bin": "secret"}},
        {"metadata": "secret"},
        {"interceptors": [print]},
        {"grpc_options": ["secret"]},
    ],
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(InvalidInputError) as caught:
        Client(**options)
    assert "secret" not in str(caught.value)


def test_with_options_shares_the_connection_and_leaves_the_first_client_alone(heard):
    # The call that times out may still arrive later, so it must not go to the other tests' server.
    with embedded() as server, Client(server, metadata={"a": "1", "b": "1"}, link="cellar") as fec:
        with fec.with_options(metadata={"b": "2"}, link="roof") as other:
            other.decode(CODE, FRAME)
        fec.decode(CODE, FRAME)
        with pytest.raises(UnavailableError, match=r"did not answer in time \(DEADLINE"):
            fec.with_options(timeout=1e-6).analyze_code("bch(63, 39)")
        assert other._route.channels is fec._route.channels
    seen = [(each["a"], each["b"], each["fecd-link"]) for each in heard[:2]]
    assert seen == [("1", "2", "roof"), ("1", "1", "cellar")]


def test_interceptors_see_calls_and_streams(server, heard):
    def tagged(details):
        return details._replace(metadata=[*details.metadata, ("x-seen", "yes")])

    class Blocking(grpc.UnaryUnaryClientInterceptor, grpc.StreamStreamClientInterceptor):
        def intercept_unary_unary(self, go_on, details, request):
            return go_on(tagged(details), request)

        intercept_stream_stream = intercept_unary_unary

    async def intercept(self, go_on, details, request):
        return await go_on(tagged(details), request)

    class OfCalls(grpc.aio.UnaryUnaryClientInterceptor):
        intercept_unary_unary = intercept

    class OfStreams(grpc.aio.StreamStreamClientInterceptor):
        intercept_stream_stream = intercept

    async def run():
        async with AsyncClient(server, interceptors=[OfCalls(), OfStreams()]) as fec:
            assert await fec.encode(CODE, b"payload") == FRAME
            assert await fec.encode_many(CODE, [b"payload"] * 5000) == [FRAME] * 5000
            with pytest.raises(InvalidInputError):
                await fec.encode_many("hamming(", [b""])

    with Client(server, interceptors=[Blocking()]) as fec:
        assert fec.encode(CODE, b"payload") == FRAME
        assert fec.encode_many(CODE, [b"payload"]) == [FRAME]
    asyncio.run(run())
    assert [each.get("x-seen") for each in heard] == ["yes"] * 5


def test_grpc_options_take_the_place_of_ours(server, connect):
    fec = connect(server, grpc_options=[("grpc.max_receive_message_length", 100)])
    with pytest.raises(LimitError, match=r"vs\. 100"):
        fec.encode(CODE, bytes(100))


def test_a_token_is_fetched_again_only_when_it_is_refused(tmp_path, connect):
    tokens = tmp_path / "tokens.txt"
    tokens.write_text("use first")
    given = iter(["first", "second", "third", "wrong"])
    with embedded(token_file=tokens) as address:

        def rotate(token):
            tokens.write_text(f"use {token}")
            with Client(address, token=token) as other:
                until(lambda: is_accepted(other))

        def is_accepted(client):
            try:
                return client.encode(CODE, b"")
            except AuthenticationError:
                return False

        fec = connect(address, token=lambda: next(given))
        assert is_accepted(fec) and is_accepted(fec)
        rotate("second")
        assert is_accepted(fec)
        rotate("third")
        assert list(fec.encode_stream(CODE, [b"payload"])) == [FRAME]
        rotate("fourth")
        assert not is_accepted(fec)
    assert list(given) == []


def test_pem_may_be_bytes_and_a_mismatch_says_that_tls_is_the_cause(tmp_path, server, connect):
    ca = trustme.CA()
    ca.cert_pem.write_to_path(tmp_path / "ca.pem")
    both = tmp_path / "server.pem"
    ca.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(both)
    own = ca.issue_cert("client")
    trust = {"tls_ca": ca.cert_pem.bytes()}
    proof = {
        "client_cert": own.cert_chain_pems[0].bytes(),
        "client_key": own.private_key_pem.bytes(),
    }
    with embedded(tls_cert=both, tls_key=both, tls_client_ca=tmp_path / "ca.pem") as guarded:
        assert connect(guarded, **trust, **proof).encode(CODE, b"payload") == FRAME
        for address, options, hint in [
            (guarded, {}, "it wants TLS"),
            (server, trust, "the server does not"),
            (guarded, trust, "client certificate"),
            (guarded, {"tls_ca": trustme.CA().cert_pem.bytes(), **proof}, "trusted here"),
        ]:
            with pytest.raises(UnavailableError, match=hint):
                connect(address, retries=0, **options).health()


def test_a_codecs_own_options_hold_for_calls_that_share_messages(server):
    payloads = [b"payload %d" % index for index in range(50)]
    frames = Codec(CODE).encode_many(payloads, interleave=8)
    damaged = bytes([frames[0][0] ^ 1]) + frames[0][1:]

    async def run():
        async with AsyncClient(server, practice=True) as fec:
            codec = fec.codec(CODE, interleave=8, mode="detect")
            assert await asyncio.gather(*map(codec.encode, payloads)) == frames
            results = await asyncio.gather(*map(codec.decode, [*frames, damaged]))
            assert [result.ok for result in results] == [True] * 50 + [False]
            assert (await codec.decode(damaged, mode="bounded")).payload == payloads[0]
            with pytest.raises(InvalidInputError, match="interleav"):
                fec.codec(CODE, interleaved=8)

    before = scrape(server.metrics)("grpc_server_msg_received_total")
    asyncio.run(run())
    assert scrape(server.metrics)("grpc_server_msg_received_total") - before < 10


@pytest.mark.parametrize("timeout", [0, -1, float("nan"), "soon", [1]])
def test_a_bad_timeout_is_refused_where_it_is_given(fec, timeout):
    with pytest.raises(InvalidInputError, match="timeout"):
        fec.with_options(timeout=timeout)
    with pytest.raises(InvalidInputError, match="timeout"):
        Client("127.0.0.1:1", timeout=timeout)


@pytest.mark.parametrize("timeout", [None, 1e18, float("inf")])
def test_an_endless_timeout_is_no_limit(fec, timeout):
    assert fec.with_options(timeout=timeout).get_code("hamming-7-4").n == 7


def test_a_server_that_accepts_and_stays_silent_did_not_answer_in_time():
    with socket.create_server(("127.0.0.1", 0)) as frozen:
        address = f"127.0.0.1:{frozen.getsockname()[1]}"
        with Client(address, retries=0) as fec, pytest.raises(UnavailableError) as caught:
            fec.health()
    assert "did not answer in time" in str(caught.value)
