"""Toxiproxy's own clients drive fecd, unchanged."""

import contextlib
import resource
import shutil
import socket
import subprocess

import pytest
import toxiproxy
from toxiproxy.exceptions import InvalidToxic

from fecd.hosting import split_address
from tests.support.http import request
from tests.support.processes import ROOT, listening, scrape
from tests.support.tcp import ask, dial, echo, rest, tcp_service


@pytest.fixture
def api():
    with listening("proxy", "--api", "127.0.0.1:0") as process:
        yield process.address


@pytest.fixture(scope="module")
def service():
    with tcp_service(echo) as address:
        yield address


def hello(proxy):
    with dial(proxy.listen) as connection:
        connection.sendall(b"hello")
        with contextlib.suppress(OSError):
            connection.shutdown(socket.SHUT_WR)
        return rest(connection)


def test_the_python_client(api, service, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    client = toxiproxy.Toxiproxy()
    client.update_api_consumer(*split_address(api))
    assert client.running() and b"2.12" in client.version()

    proxy = client.create(upstream=service, name="one")
    client.populate([{"name": "two", "listen": "127.0.0.1:0", "upstream": service}])
    assert (list(client.proxies()), client.get_proxy("three")) == (["one", "two"], None)

    for kind, attributes, expected in [
        ("latency", {"latency": 20, "jitter": 5}, (b"hello", False)),
        ("bandwidth", {"rate": 1}, (b"hello", False)),
        ("slow_close", {"delay": 20}, (b"hello", False)),
        ("slicer", {"average_size": 2, "size_variation": 1, "delay": 100}, (b"hello", False)),
        ("limit_data", {"bytes": 3}, (b"hel", False)),
        ("timeout", {"timeout": 20}, (b"", False)),
        ("reset_peer", {"timeout": 0}, (b"", True)),
    ]:
        proxy.add_toxic(type=kind, attributes=attributes)
        assert (proxy.get_toxic(f"{kind}_downstream").attributes, hello(proxy)) == (
            attributes,
            expected,
        )
        assert proxy.destroy_toxic(f"{kind}_downstream")
    with pytest.raises(InvalidToxic):
        proxy.add_toxic(type="poison")

    with proxy.down(), pytest.raises(ConnectionRefusedError):
        hello(proxy)
    proxy.add_toxic(type="timeout")
    assert client.reset() and hello(proxy) == (b"hello", False)
    client.destroy_all()
    assert client.proxies() == {}


def test_the_node_client(api, service, tmp_path):
    shutil.copy(ROOT / "tests/system/toxiproxy_client.js", tmp_path)
    install = [
        "npm",
        "install",
        "--no-audit",
        "--no-fund",
        "--prefix",
        ".",
        "toxiproxy-node-client@4.1.0",
    ]
    subprocess.run(install, cwd=tmp_path, check=True)
    command = ["node", "toxiproxy_client.js", api, service]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "two\n"


def test_one_process_holds_100_proxies_and_2000_connections(api, service):
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 16384), hard))
    wanted = [{"name": f"p{number}", "upstream": service} for number in range(100)]
    addresses = [proxy["listen"] for proxy in request(api, "/populate", wanted).json["proxies"]]

    with contextlib.ExitStack() as stack:
        connections = []
        for address in addresses * 20:
            connections.append(stack.enter_context(dial(address)))
            assert ask(connections[-1], b"open") == b"open"
        assert scrape(api)("fecd_proxy_open_connections") == 2000
        messages = [b"%d" % number for number in range(2000)]
        assert list(map(ask, connections, messages)) == messages
