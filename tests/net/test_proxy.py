import contextlib
import functools
import http.server
import random
import socket
import socketserver
import threading

import pytest

from tests.support import brute
from tests.support.processes import fetch, free_port, listening, refusal, scrape, until

FILE = random.Random(1).randbytes(300_000)


class TcpEcho(socketserver.StreamRequestHandler):
    def handle(self):
        """Answers only once the input has ended, so a half close has to get through."""
        with contextlib.suppress(ConnectionError):
            self.wfile.write(self.rfile.read())


class UdpEcho(socketserver.DatagramRequestHandler):
    def handle(self):
        self.wfile.write(self.rfile.read())


@contextlib.contextmanager
def proxied(kind, handler, *arguments):
    with kind(("127.0.0.1", 0), handler) as upstream:
        threading.Thread(target=upstream.serve_forever, args=[0.02], daemon=True).start()
        with listening(
            "proxy",
            "--upstream",
            f"127.0.0.1:{upstream.server_address[1]}",
            "--seed",
            1,
            *arguments,
        ) as proxy:
            proxy.port = int(proxy.address.rpartition(":")[2])
            yield proxy
            proxy.terminate()
            assert (proxy.wait(60), "Traceback" in proxy.log()) == (0, False), proxy.log()
        upstream.shutdown()


def echo(proxy, data):
    with socket.create_connection(("127.0.0.1", proxy.port), timeout=60) as connection:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return connection.makefile("rb").read()


def test_a_download_is_corrupted_without_a_code_and_intact_with_one(tmp_path):
    (tmp_path / "file").write_bytes(FILE)
    web = (
        http.server.HTTPServer,
        functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path),
    )
    with proxied(*web, "bsc(2e-5)") as proxy:
        body = fetch(f"http://{proxy.address}/file")
        flipped = (brute.unpacked(body) != brute.unpacked(FILE)).sum()
        assert (
            scrape(proxy.metrics)("fecd_channel_faults_total", fault="bit_flipped") == flipped > 0
        )
    with proxied(*web, "bsc(2e-5)", "--code", "golay-24-12") as proxy:
        assert fetch(f"http://{proxy.address}/file") == FILE
        total = scrape(proxy.metrics)
        assert (
            total("fecd_bits_corrected_total", code="golay-24-12")
            == total("fecd_channel_faults_total")
            > 0
        )


@pytest.mark.parametrize(
    ("direction", "back"), [("upstream", b"\xf0"), ("downstream", b"\xf0"), ("both", b"\x0f")]
)
@pytest.mark.sampled(1)
def test_only_the_chosen_direction_is_damaged(direction, back):
    with proxied(
        socketserver.TCPServer, TcpEcho, "bsc(1) + delay(5)", "--direction", direction
    ) as proxy:
        assert echo(proxy, b"\x0f" * 200_000) == back * 200_000


def test_a_frame_beyond_repair_resets_the_connection():
    arguments = "exact(2, 7)", "--code", "hamming-7-4", "--direction", "downstream"
    with proxied(socketserver.TCPServer, TcpEcho, *arguments) as proxy:
        with pytest.raises(ConnectionResetError):
            echo(proxy, b"hello")
        assert scrape(proxy.metrics)("fecd_proxy_drops_total", cause="damaged") == 1


def test_damaged_datagrams_are_dropped_and_the_rest_arrive_whole():
    arguments = "bsc(0.03) + loss(0.2)", "--udp", "--code", "golay-24-12", "--direction", "upstream"
    sent = {FILE[at : at + 100] for at in range(0, 6000, 100)}
    with (
        proxied(socketserver.UDPServer, UdpEcho, *arguments) as proxy,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        client.settimeout(60)
        for datagram in sent:
            client.sendto(datagram, ("127.0.0.1", proxy.port))

        def settled():
            total = scrape(proxy.metrics)
            lost = total("fecd_channel_faults_total", fault="frame_lost")
            return total("fecd_frames_decoded_total") + lost == 60 and (
                lost,
                total("fecd_proxy_drops_total"),
            )

        lost, dropped = until(settled)
        received = {client.recv(200) for _ in range(60 - int(lost + dropped))}
        assert received < sent and min(lost, dropped, len(received)) > 0


def test_an_unreachable_upstream_resets_and_the_proxy_lives_on():
    with listening("proxy", "bsc(0)", "--upstream", f"127.0.0.1:{free_port()}") as proxy:
        for _ in range(2):
            with pytest.raises(OSError, match="reset"):
                fetch(f"http://{proxy.address}/")
        assert scrape(proxy.metrics)("fecd_proxy_drops_total", cause="unreachable") == 2


@pytest.mark.parametrize("fault", ["loss", "duplicate", "reorder"])
def test_whole_frame_faults_are_refused_on_tcp(fault):
    assert f"{fault} makes no sense on TCP" in refusal(
        "proxy", f"{fault}(0.1)", "--upstream", f"127.0.0.1:{free_port()}"
    )
