"""The calls as JSON, by the Connect protocol."""

import base64
import contextlib
import http.client
import json
import random
import ssl
import time
from unittest.mock import ANY

import pytest
import trustme
from google.rpc.error_details_pb2 import ErrorInfo

from fecd.coding import Codec
from fecd.net import Tunnel
from fecd.server import embedded
from fecd.v1 import frames_pb2
from tests.support.http import call, envelope, request, stream
from tests.support.processes import scrape, serving, until
from tests.support.tcp import dial, rest

HELLO = {"code": "golay-24-12", "payload": "aGVsbG8="}
ANY_PORT = "127.0.0.1:0"


@pytest.fixture(scope="module")
def server():
    with embedded(http=ANY_PORT, metrics=ANY_PORT, http_hosts="fec.example") as address:
        yield address


def refusal_in(response):
    [detail] = response.json["details"]
    reason = ErrorInfo.FromString(base64.b64decode(detail["value"] + "==")).reason
    assert detail["debug"]["reason"] == response.getheader("fecd-reason") == reason
    return response.status, response.json["code"], reason


def test_json_and_binary_give_the_librarys_frame_and_are_counted(server):
    frame = Codec("golay-24-12").encode(b"hello")
    assert base64.b64decode(call(server.http, "Encode", HELLO).json["frame"]) == frame

    message = frames_pb2.EncodeRequest(code="golay-24-12", payload=b"hello").SerializeToString()
    response = call(server.http, "Encode", message, {"Content-Type": "application/proto"})
    assert frames_pb2.EncodeResponse.FromString(response.body).frame == frame
    assert (
        scrape(server.metrics)("grpc_server_handled_total", grpc_method="Encode", grpc_code="OK")
        == 2
    )


def test_a_damaged_frame_is_a_result_with_no_payload(server):
    frame = bytearray(Codec("golay-24-12").encode(b"hello"))
    frame[0] ^= 0b1111
    body = {"code": "golay-24-12", "frame": base64.b64encode(frame).decode()}
    result = call(server.http, "Decode", body).json["result"]
    assert (result["ok"], result["payload"], result["uncorrectable"]) == (False, "", 1)


def test_a_large_frame_comes_whole(server):
    payload = random.Random(1).randbytes(2 << 20)
    body = {"code": "hamming-8-4", "payload": base64.b64encode(payload).decode()}
    frame = base64.b64decode(call(server.http, "Encode", body).json["frame"])
    assert frame == Codec("hamming-8-4").encode(payload)


def test_a_sweep_streams_what_grpc_does(server, fec):
    *points, end = stream(
        server.http, "Simulate", {"codes": ["hamming-7-4"], "model": "bsc(0.05)", "seed": 1}
    )
    *_, expected = fec.simulate("hamming-7-4", "bsc(0.05)", seed=1)
    assert (int(points[-1]["bitErrors"]["errors"]), end) == (expected.bit_errors.errors, {})

    [end] = stream(server.http, "Simulate", {"codes": ["nothing"], "model": "bsc(0.05)"})
    assert end["error"]["code"] == "not_found"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("{", "Expecting"),
        ("", "Expecting"),
        ("[]", "an object"),
        (b"\xff\xfe\xfd", "JSON is bad"),
        ("[" * 100_000, "nested too deeply"),
        ('{"framing":' * 500 + "1" + "}" * 500, "framing"),
        ("[" + "0," * 100_000 + "0]", "over 50000 values"),
        ('{"code": "a", "code": "b"}', "twice"),
        ('{"code": "\\ud800"}', "surrogate"),
        ({"paylod": ""}, "paylod"),
        ({**HELLO, "payload": "hello, world"}, "base64"),
        ({**HELLO, "payload": 7}, "payload"),
        ({**HELLO, "code": "hamming(99"}, "hamming"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_bad_body_is_refused_with_its_cause(server, body, cause):
    response = call(server.http, "Encode", body)
    assert refusal_in(response) == (400, "invalid_argument", "INVALID_INPUT")
    assert cause in response.json["message"]


def test_errors_have_connects_statuses(server):
    assert refusal_in(call(server.http, "GetCode", {"code": "nothing"})) == (
        404,
        "not_found",
        "CODE_NOT_FOUND",
    )
    assert call(server.http, "EncodeStream", {}).status == 501
    assert call(server.http, "Encode", None).status == 405
    assert request(server.http, "/static/../site.py").status == 404


def test_a_body_past_the_limit_is_refused_before_it_is_sent(server):
    response = call(server.http, "Encode", b"", {"Content-Length": str(1 << 30)})
    assert refusal_in(response) == (429, "resource_exhausted", "LIMIT_EXCEEDED")


def test_bodies_share_the_byte_budget():
    with embedded(http=ANY_PORT, max_bytes_in_flight=1 << 20) as small:
        response = call(small.http, "Encode", b"", {"Content-Length": str(1 << 20)})
        assert refusal_in(response) == (429, "resource_exhausted", "OVERLOADED")
        assert call(small.http, "Encode", HELLO).status == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({"Content-Type": "application/grpc"}, 415),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "127.0.0.1:80", "Origin": "http://127.0.0.1:81"}, 403),
        ({"Host": "other.example"}, 403),
        ({"Host": "127.0.0.1.other.example", "Origin": "http://127.0.0.1.other.example"}, 403),
        ({"Host": "localhost:8080", "Origin": "http://localhost:8080"}, 200),
        ({"Host": "[::1]:8080"}, 200),
        ({"Host": "FEC.example"}, 200),
        ({"Content-Type": "application/json; charset=utf-8"}, 200),
    ],
    ids=str,
)
def test_a_page_on_another_site_cannot_call(server, headers, status):
    response = call(server.http, "Encode", HELLO, headers)
    assert (response.status, response.getheader("Access-Control-Allow-Origin")) == (status, None)


def test_tokens_and_roles_guard_the_calls_and_the_counts_but_not_the_page():
    with embedded(http=ANY_PORT, tokens="use:user,admin:boss") as guarded:
        user, boss = ({"Authorization": f"Bearer {token}"} for token in ("user", "boss"))
        code = {"name": "mine", "spec": "hamming(3)"}
        assert refusal_in(call(guarded.http, "Encode", HELLO)) == (
            401,
            "unauthenticated",
            "TOKEN_REJECTED",
        )
        assert refusal_in(call(guarded.http, "RegisterCode", code, user))[::2] == (
            403,
            "ADMIN_REQUIRED",
        )
        assert call(guarded.http, "RegisterCode", code, boss).json["code"]["n"] == 7

        asked = [("/counts", {}), ("/counts", user), ("/", {})]
        assert [request(guarded.http, path, None, who).status for path, who in asked] == [
            401,
            200,
            200,
        ]


def test_tls_demands_a_client_certificate_and_follows_its_files(tmp_path):
    first, second = trustme.CA(), trustme.CA()
    pem, ca = tmp_path / "server.pem", tmp_path / "ca.pem"
    first.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    first.cert_pem.write_to_path(ca)

    def trusting(authority, *, with_certificate=True):
        context = ssl.create_default_context()
        authority.configure_trust(context)
        if with_certificate:
            first.issue_cert("client").configure_cert(context)
        return context

    with embedded(http=ANY_PORT, tls_cert=pem, tls_key=pem, tls_client_ca=ca) as secure:
        assert call(secure.http, "Encode", HELLO, tls=trusting(first)).status == 200
        for context in (None, trusting(first, with_certificate=False)):
            with pytest.raises((OSError, http.client.HTTPException)):
                call(secure.http, "Encode", HELLO, tls=context)

        second.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
        assert call(secure.http, "Encode", HELLO, tls=trusting(second)).status == 200


def test_a_client_that_leaves_stops_its_sweep():
    sweep = {"codes": ["golay-24-12"], "model": "bsc(1e-9)", "maxBits": 10**11}
    with embedded(http=ANY_PORT, metrics=ANY_PORT, max_simulations=1) as small:
        with contextlib.closing(http.client.HTTPConnection(small.http)) as connection:
            headers = {"Content-Type": "application/connect+json"}
            connection.request("POST", "/fecd.v1.FecService/Simulate", envelope(sweep), headers)
            assert connection.getresponse().status == 200
        until(lambda: scrape(small.metrics)("grpc_server_handled_total", grpc_code="CANCELLED"))
        until(lambda: stream(small.http, "Simulate", {**sweep, "maxBits": 10_000})[-1] == {})


@pytest.mark.slow
def test_workers_share_the_port_total_their_counts_and_drain():
    body = {
        "code": "golay-24-12",
        "frame": base64.b64encode(Codec("golay-24-12").encode(b"")).decode(),
    }
    with serving("--http", ANY_PORT, "--workers", 2, "--drain-delay", 0) as process:
        address = process.facts["http"]
        assert process.facts["page"] == f"http://{address}/"
        for _ in range(30):
            call(address, "Decode", body, {"fecd-link": "radio-3"})
        assert request(address, "/counts").json["sections"]["links"] == {
            "radio-3": {"frames": 30, "good": 30, "blocks": ANY}
        }

        text = json.dumps(HELLO).encode()
        with contextlib.closing(http.client.HTTPConnection(address)) as slow:
            headers = {"Content-Type": "application/json", "Content-Length": len(text)}
            slow.request("POST", "/fecd.v1.FecService/Encode", text[:5], headers)
            until(
                lambda: scrape(process.metrics)("grpc_server_started_total", grpc_method="Encode")
            )
            process.terminate()
            until(lambda: "draining" in process.log())
            time.sleep(0.3)
            slow.send(text[5:])
            assert slow.getresponse().status == 200
        assert (process.wait(), "Traceback" in process.log()) == (0, False)


def test_a_metrics_address_gives_people_the_page_and_prometheus_the_series():
    with Tunnel("in", peer="127.0.0.1:9", metrics=ANY_PORT) as tunnel:
        page = request(tunnel.metrics, "/")
        assert "<title>fecd" in page.text
        assert "default-src 'none'" in page.getheader("Content-Security-Policy")
        assert request(tunnel.metrics, "/about").json["hasService"] is False
        assert (
            "# TYPE"
            in request(tunnel.metrics, "/", None, {"Accept": "text/plain;version=0.0.4"}).text
        )


def test_connections_that_send_nothing_shut_nobody_out_and_are_closed(monkeypatch):
    monkeypatch.setattr("fecd.hosting.http.server._FIRST_REQUEST_SECONDS", 0.3)
    with embedded(http=ANY_PORT, max_streams=4) as server, contextlib.ExitStack() as stack:
        silent = [stack.enter_context(dial(server.http)) for _ in range(80)]
        silent[-1].sendall(b"POST / HT")
        assert call(server.http, "Encode", HELLO).status == 200
        assert {rest(each)[0] for each in silent} == {b""}


def test_a_full_door_gives_the_usual_reason_and_a_log_line(monkeypatch, caplog):
    monkeypatch.setattr("fecd.server.http.door._SPARE_CONNECTIONS", 0)
    with embedded(http=ANY_PORT, max_streams=1) as server, dial(server.http) as slow:
        head = "POST /fecd.v1.FecService/Encode HTTP/1.1\r\nHost: localhost\r\n"
        slow.sendall(f"{head}Content-Type: application/json\r\nContent-Length: 9\r\n\r\n".encode())
        until(lambda: request(server.http, "/").getheader("fecd-reason") == "OVERLOADED")
    assert any("limit of 1 HTTP requests" in message for message in caplog.messages)


@pytest.mark.parametrize(
    ("method", "fields"),
    [
        ("Encode", {**HELLO, "framing": {"interleave": True}}),
        ("Decode", {"code": "golay-24-12", "decoding": {"mode": True}}),
        ("AnalyzeCode", {"code": "golay-24-12", "bitErrorRates": [True]}),
    ],
)
def test_true_is_no_number(method, fields, server):
    response = call(server.http, method, fields)
    assert response.status == 400 and "cannot be true or false" in response.json["message"]


def test_head_is_answered_as_get_with_no_body(server):
    with dial(server.metrics) as connection:
        connection.sendall(b"HEAD /healthz HTTP/1.0\r\n\r\n")
        answer, _ = rest(connection)
    assert answer.startswith(b"HTTP/1.0 200") and answer.endswith(b"\r\n\r\n")
