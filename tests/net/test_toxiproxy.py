"""Toxiproxy's API. The statuses and bodies are those of its documentation and its source."""

import contextlib
import json
import queue
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from fecd.hosting import split_address
from fecd.net import ProxyApi
from tests.support.http import request
from tests.support.processes import accepts, listening, refusal, scrape
from tests.support.tcp import ask, dial, echo, is_silent, rest, tcp_service
from tests.support.udp import host_and_port, udp_echo, udp_socket


@pytest.fixture(scope="module")
def service():
    with tcp_service(echo) as address:
        yield address


@pytest.fixture(scope="module")
def running():
    with ProxyApi(seed=1, metrics="127.0.0.1:0") as api:
        yield api


@pytest.fixture
def api(running):
    def call(method, path, body=None, **headers):
        return request(running.address, path, body, headers, method)

    yield call
    for name in call("GET", "/proxies").json:
        call("DELETE", f"/proxies/{name}")


@pytest.fixture
def listen(api, service):
    return api("POST", "/proxies", {"name": "db", "upstream": service}).json["listen"]


@pytest.fixture
def toxic(api, listen):
    def add(kind, fields=None, **attributes):
        response = api(
            "POST", "/proxies/db/toxics", {"type": kind, "attributes": attributes, **(fields or {})}
        )
        assert response.status == 200, response.text
        return response.json

    return add


def test_a_proxy_is_made_changed_disabled_and_deleted(api, service):
    made = api(
        "POST", "/proxies", {"Name": "db", "listen": "localhost:0", "upstream": "127.0.0.1:9"}
    )
    listen = made.json["listen"]
    shown = {
        "name": "db",
        "listen": listen,
        "upstream": "127.0.0.1:9",
        "enabled": True,
        "toxics": [],
    }
    assert (made.status, made.json, api("GET", "/proxies").json) == (201, shown, {"db": shown})

    assert api("PATCH", "/proxies/db", {"upstream": service}).json == {**shown, "upstream": service}
    with dial(listen) as connection:
        assert ask(connection, b"hello") == b"hello"
        assert api("POST", "/proxies/db", {"enabled": False}).json["enabled"] is False
        assert rest(connection) == (b"", True)
    assert not accepts(split_address(listen)[1])

    assert api("POST", "/reset").status == 204
    with dial(listen) as connection:
        assert ask(connection, b"again") == b"again"
    assert (api("DELETE", "/proxies/db").status, accepts(split_address(listen)[1])) == (204, False)


def test_a_toxic_has_toxiproxys_defaults_and_keeps_what_a_change_leaves_out(api, toxic):
    shown = {"name": "latency_downstream", "type": "latency", "stream": "downstream", "toxicity": 1}
    assert toxic("latency", latency=5) == {**shown, "attributes": {"latency": 5, "jitter": 0}}

    path = "/proxies/db/toxics/latency_downstream"
    changed = {**shown, "toxicity": 0.5, "attributes": {"latency": 5, "jitter": 50}}
    assert api("PATCH", path, {"toxicity": 0.5, "attributes": {"jitter": 50}}).json == changed
    assert [api("GET", path).json] == api("GET", "/proxies/db/toxics").json == [changed]
    assert (api("DELETE", path).status, api("GET", "/proxies/db").json["toxics"]) == (204, [])


@pytest.mark.parametrize(
    ("line", "body", "status", "message"),
    [
        ("GET /proxies/none", None, 404, "proxy not found"),
        ("DELETE /proxies/db/toxics/none", None, 404, "toxic not found"),
        ("POST /proxies", {"upstream": "a:1"}, 400, "missing required field: name"),
        ("POST /proxies", {"name": "new"}, 400, "missing required field: upstream"),
        ("POST /proxies", {"name": "db", "upstream": "a:1"}, 409, "proxy already exists"),
        (
            "POST /proxies",
            {"name": "new", "upstream": "nowhere"},
            400,
            "bad request body: an address",
        ),
        ("POST /proxies", {"name": "new", "upstream": "a..b:1"}, 400, "bad request body"),
        ("POST /proxies", '{"name": "\\ud800", "upstream": "a:1"}', 400, "bad request body: name"),
        ("POST /proxies", "[" * 100_000, 400, "bad request body"),
        ("POST /proxies/db", {"listen": "API"}, 500, "cannot listen"),
        ("POST /proxies/db", {"upstream": "OWN"}, 400, "the proxy would forward to itself"),
        ("POST /proxies/db", {"protocol": "udp"}, 400, "a proxy's protocol cannot change"),
        (
            "POST /populate",
            [{"name": "db", "upstream": "a:1"}, {}],
            400,
            "missing required field: name at proxy 2",
        ),
        (
            "POST /populate",
            [{"name": "db", "upstream": "a:1"}, {"name": "b", "upstream": "a:1", "listen": "API"}],
            500,
            "cannot listen",
        ),
        ("POST /proxies/db/toxics", {"type": "poison"}, 400, "invalid toxic type"),
        ("POST /proxies/db/toxics", {"type": "latency", "stream": "up"}, 400, "stream was invalid"),
        ("POST /proxies/db/toxics", {"type": "latency"}, 409, "toxic already exists"),
        (
            "POST /proxies/db/toxics",
            {"type": "timeout", "toxicity": 2},
            400,
            "bad request body: toxicity",
        ),
        (
            "POST /proxies/db/toxics",
            {"type": "model", "attributes": {"spec": "loss(0.1)"}},
            400,
            "loss makes no sense",
        ),
        (
            "POST /proxies/db/toxics/latency_downstream",
            {"attributes": {"latency": "5"}},
            400,
            "bad request body: latency",
        ),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_bad_request_is_refused_and_changes_nothing(
    api, running, listen, toxic, line, body, status, message
):
    toxic("latency")
    if isinstance(body, dict | list):
        body = json.dumps(body).replace("API", running.address).replace("OWN", listen)
    before = api("GET", "/proxies").json
    with dial(listen) as connection:
        response = api(*line.split(), body)
        assert (response.status, response.json["status"]) == (status, status)
        assert response.json["error"].startswith(message)
        assert (api("GET", "/proxies").json, ask(connection, b"still")) == (before, b"still")


def test_populate_keeps_what_is_the_same_and_replaces_the_rest(api, listen, toxic, service):
    toxic("latency")
    same = {"name": "db", "listen": listen, "upstream": service}
    with dial(listen) as connection:
        response = api(
            "POST", "/populate", [same, {"name": "off", "upstream": service, "enabled": False}]
        )
        assert (response.status, ask(connection, b"kept")) == (201, b"kept")
    assert [(len(each["toxics"]), each["enabled"]) for each in response.json["proxies"]] == [
        (1, True),
        (0, False),
    ]

    [replaced] = api("POST", "/populate", [{**same, "upstream": "127.0.0.1:9"}]).json["proxies"]
    assert (replaced["listen"], replaced["toxics"]) == (listen, [])


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("latency", {"latency": 200}),
        ("bandwidth", {"rate": 10}),
        ("slicer", {"average_size": 100, "delay": 11_000}),
    ],
)
def test_a_toxic_slows_an_open_connection_by_its_units(kind, attributes, listen, toxic):
    with dial(listen) as connection:
        assert ask(connection, b"open") == b"open"
        toxic(kind, **attributes)
        began = time.monotonic()
        assert ask(connection, bytes(range(200)) * 10) == bytes(range(200)) * 10
        assert time.monotonic() - began >= 0.199  # it cannot be early, however busy the machine is


def test_no_bandwidth_holds_the_data_until_the_toxic_goes(api, listen, toxic):
    toxic("bandwidth", rate=0)
    with dial(listen) as connection:
        connection.sendall(b"held")
        assert is_silent(connection)
        api("POST", "/reset")
        assert ask(connection, b"") + connection.recv(10) == b"held"


def test_slow_close_passes_the_data_and_then_the_close_late(listen, toxic):
    toxic("slow_close", delay=200)
    with dial(listen) as connection:
        began = time.monotonic()
        connection.sendall(b"data")
        connection.shutdown(socket.SHUT_WR)
        assert (rest(connection), time.monotonic() - began >= 0.199) == ((b"data", False), True)


@pytest.mark.parametrize("timeout", [0, 50])
def test_timeout_swallows_and_then_closes_in_time_or_when_it_goes(timeout, api, listen, toxic):
    with dial(listen) as connection:
        assert ask(connection, b"open") == b"open"
        toxic("timeout", timeout=timeout)
        if not timeout:
            connection.sendall(b"lost")
            assert is_silent(connection)
            api("DELETE", "/proxies/db/toxics/timeout_downstream")
        assert rest(connection) == (b"", False)


def test_reset_peer_waits_for_data(listen, toxic):
    toxic("reset_peer", timeout=10)
    with dial(listen) as connection:
        assert is_silent(connection)
        connection.sendall(b"hello")
        assert rest(connection) == (b"", True)


def test_limit_data_keeps_its_count_while_other_toxics_come(listen, toxic):
    toxic("limit_data", bytes=8)
    with dial(listen) as connection:
        assert ask(connection, b"12345") == b"12345"
        toxic("slicer", average_size=2, size_variation=1)
        toxic("latency", {"stream": "upstream"}, latency=1, jitter=5)
        connection.sendall(b"67890")
        assert rest(connection) == (b"678", False)


def test_toxicity_picks_connections_and_a_seed_picks_the_same_ones(api, service):
    def answers():
        listen = api("POST", "/proxies", {"name": "db", "upstream": service}).json["listen"]
        flip_all = {"type": "model", "toxicity": 0.3, "attributes": {"spec": "bsc(1)"}}
        api("POST", "/proxies/db/toxics", flip_all)
        with contextlib.ExitStack() as stack:
            heard = [ask(stack.enter_context(dial(listen)), b"\0") for _ in range(100)]
            assert api("GET", "/proxies/db/counts").json["bits_flipped"] == 8 * heard.count(b"\xff")
        api("DELETE", "/proxies/db")
        return heard

    first = answers()
    assert 16 <= first.count(b"\xff") <= 44 and answers() == first  # three standard deviations


def test_a_long_stream_stays_whole_while_toxics_come_and_go(api, listen, toxic):
    data = random.Random(1).randbytes(24 << 20)
    with dial(listen) as connection, ThreadPoolExecutor() as pool:
        pool.submit(connection.sendall, data)
        heard = bytearray()
        for turn in range(24):
            if turn % 2:
                api("POST", "/reset")
            else:
                toxic("latency", {"stream": ("upstream", "downstream")[turn % 4 // 2]}, latency=2)
            while len(heard) < (turn + 1) << 20:
                heard += connection.recv(1 << 16)
    assert heard == data


def test_udp_takes_our_models_and_each_proxy_has_its_counts(api, running):
    with udp_echo() as upstream, udp_socket() as (client, _):
        listen = api(
            "POST", "/proxies", {"name": "dns", "upstream": upstream, "protocol": "udp"}
        ).json["listen"]
        assert api("POST", "/proxies/dns/toxics", {"type": "reset_peer"}).status == 400
        api(
            "POST", "/proxies/dns/toxics", {"type": "model", "attributes": {"spec": "duplicate(1)"}}
        )
        client.sendto(b"ping", host_and_port(listen))
        assert [client.recv(10), client.recv(10)] == [b"ping"] * 2

    api("GET", "/version")  # by which time the last bytes have been counted
    total = scrape(running.address)
    labels = {"proxy": "dns", "direction": "downstream", "listener": listen, "upstream": upstream}
    assert [
        total(f"toxiproxy_proxy_{way}_bytes_total", **labels) for way in ("received", "sent")
    ] == [4, 8]
    assert total("fecd_channel_faults_total", proxy="dns", fault="frame_duplicated") == 1
    assert request(running.metrics, "/counts").json["sections"]["proxies"]["dns"]["bytes"] == 12


@pytest.mark.parametrize(
    "headers",
    [{"User-Agent": "Mozilla/5.0"}, {"Origin": "http://localhost"}, {"Host": "other.example"}],
    ids=str,
)
def test_a_web_page_is_refused(api, headers):
    assert api("POST", "/reset", **headers).status == 403


def test_proxies_toxics_and_bodies_are_bounded(api, toxic):
    many = [{"name": f"p{number}", "upstream": "a:1", "enabled": False} for number in range(1025)]
    assert "limit of 1024" in api("POST", "/populate", many).json["error"]
    for number in range(32):
        toxic("latency", {"name": str(number)})
    assert "limit of 32" in api("POST", "/proxies/db/toxics", {"type": "latency"}).json["error"]
    assert api("POST", "/proxies", b"", **{"Content-Length": str(1 << 30)}).status == 413


def test_the_command_reads_a_config_as_windows_saves_it_and_takes_tokens(tmp_path, service):
    config = tmp_path / "toxiproxy.json"
    config.write_text(
        json.dumps([{"name": "db", "listen": "127.0.0.1:0", "upstream": service}]), "utf-16"
    )
    with listening(
        "proxy", "--api", "127.0.0.1:0", "--config", config, env={"FECD_TOKENS": "use:u,admin:a"}
    ) as process:

        def statuses(method, path):
            tokens = ({"Authorization": f"Bearer {token}"} for token in ("x", "u", "a"))
            return [request(process.address, path, None, each, method).status for each in tokens]

        assert (statuses("GET", "/proxies/db"), statuses("POST", "/reset")) == (
            [401, 200, 200],
            [401, 403, 204],
        )
        process.terminate()
        assert process.wait() == 0

    config.write_text('[{"name": "db"}]')
    assert "toxiproxy.json: missing required field" in refusal(
        "proxy", "--api", "127.0.0.1:0", "--config", config
    )


def test_limit_data_closes_both_ways_at_once(api):
    heard = queue.Queue()

    def database(connection):
        connection.sendall(b"ready")
        heard.put(rest(connection)[0])

    with tcp_service(database) as address:
        listen = api("POST", "/proxies", {"name": "db", "upstream": address}).json["listen"]
        api("POST", "/proxies/db/toxics", {"type": "limit_data", "attributes": {"bytes": 3}})
        with dial(listen) as connection:
            assert rest(connection) == (b"rea", False)
            connection.sendall(b"COMMIT")
            assert heard.get(timeout=60) == b""


def test_a_limit_of_no_data_leaves_an_idle_connection_open(listen, toxic):
    toxic("limit_data", bytes=0)
    with dial(listen) as connection:
        assert is_silent(connection)
        connection.settimeout(60)
        connection.sendall(b"hello")
        assert rest(connection) == (b"", False)


def test_a_timeout_of_zero_passes_a_close_on(listen, toxic):
    toxic("timeout", timeout=0)
    with dial(listen) as connection:
        connection.sendall(b"hello")
        connection.shutdown(socket.SHUT_WR)
        assert rest(connection) == (b"", False)


@pytest.mark.parametrize(
    ("kind", "attributes", "passes"),
    [
        ("latency", {"latency": 2**31 - 1}, False),
        ("timeout", {"timeout": 2**63 - 1}, False),
        ("limit_data", {"bytes": 2**63 - 1}, True),
        ("noop", {}, True),
        ("packet_loss", {"loss_rate": 1}, False),
        ("packet_loss", {"loss_rate": 0, "correlation": 0.5}, True),
    ],
)
def test_what_toxiproxy_accepts_is_accepted_and_acts(kind, attributes, passes, listen, toxic):
    toxic(kind, **attributes)
    with dial(listen) as connection:
        connection.sendall(b"hello")
        assert connection.recv(9) == b"hello" if passes else is_silent(connection)


def test_a_port_alone_listens_on_both_kinds_of_address(api, service):
    listen = api("POST", "/proxies", {"name": "db", "listen": ":0", "upstream": service}).json[
        "listen"
    ]
    for host in ["127.0.0.1", "[::1]"] if socket.has_dualstack_ipv6() else ["127.0.0.1"]:
        with dial(f"{host}:{listen.rpartition(':')[2]}") as connection:
            assert ask(connection, b"hello") == b"hello"


def test_an_upstream_that_is_down_gives_a_plain_close(api):
    listen = api("POST", "/proxies", {"name": "db", "upstream": "127.0.0.1:9"}).json["listen"]
    with dial(listen) as connection:
        assert rest(connection) == (b"", False)


def test_populate_leaves_an_unchanged_proxy_enabled(api, service, listen):
    same = {"name": "db", "listen": listen, "upstream": service, "enabled": False}
    assert api("POST", "/populate", [same]).json["proxies"][0]["enabled"]
