"""A listener says when it cannot work, and when one of its tasks has failed."""

import pytest

from fecd.hosting import StartupError
from fecd.net import Proxy, Tunnel
from fecd.packets import Receiver
from tests.support.processes import free_port, scrape, until
from tests.support.udp import host_and_port, udp_echo, udp_socket


@pytest.mark.parametrize("udp", [False, True])
@pytest.mark.parametrize("host", ["localhost", "127.1", "0.0.0.0", "[::ffff:127.0.0.1]"])
def test_a_proxy_knows_itself_by_any_name(host, udp):
    port = free_port()
    proxy = Proxy(listen=f"127.0.0.1:{port}", upstream=f"{host}:{port}", udp=udp)
    with pytest.raises(StartupError, match="itself"), proxy:
        pass


def test_the_same_port_at_another_address_is_not_itself():
    port = free_port()
    with Proxy(listen=f"127.0.0.1:{port}", upstream=f"127.0.0.2:{port}") as proxy:
        assert proxy.counts.connections == 0


def test_a_tunnels_housekeeping_goes_on_after_a_failure(monkeypatch, caplog):
    with Tunnel("out", upstream="127.0.0.1:9", metrics="127.0.0.1:0") as far:
        monkeypatch.setattr(Receiver, "reports", lambda _: 1 / 0)
        until(lambda: scrape(far.metrics)("fecd_task_failures_total") >= 2)
    assert "ZeroDivisionError" in caplog.text


def test_a_sender_whose_relay_failed_is_counted_and_served_afresh(monkeypatch, caplog):
    with udp_echo() as echo, Proxy(upstream=echo, udp=True) as proxy, udp_socket() as (client, _):
        with monkeypatch.context() as patch:
            patch.setattr("fecd.net.proxy.leg.count_traffic", lambda _: 1 / 0)
            client.sendto(b"first", host_and_port(proxy.address))
            until(lambda: proxy.counts.drops["damaged"] == 1)
        client.sendto(b"second", host_and_port(proxy.address))
        assert client.recv(9) == b"second"
    assert "ZeroDivisionError" in caplog.text
