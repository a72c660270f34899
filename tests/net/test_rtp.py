"""`fecd rtp` on real sockets."""

import contextlib
import socket

import pytest

from fecd.net import Rtp
from tests.support.processes import listening, refusal, scrape, until
from tests.support.rtp import free_ports, packet
from tests.support.udp import host_and_port, udp_socket


def test_the_commands_protect_and_repair_and_the_counts_are_true():
    port = free_ports()
    with contextlib.ExitStack() as stack:
        taps = {
            offset: stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for offset in (0, 2)
        }
        for offset, tap in taps.items():
            tap.bind(("127.0.0.1", port + offset))
            tap.settimeout(60)
        (player, to), (camera, _) = (stack.enter_context(udp_socket()) for _ in range(2))
        flags = "--to", f"127.0.0.1:{port}", "--matrix", "4x2", "--columns-only"
        near = stack.enter_context(listening("rtp", "protect", *flags))
        far = stack.enter_context(
            listening("rtp", "repair", "--to", to, "--strip", "--hold-ms", 60_000)
        )
        packets = [
            packet(number, bytes([number]) * 9, extension=b"ext!", padding=2)
            for number in range(16)
        ]
        for datagram in (b"not RTP", *packets):
            camera.sendto(datagram, host_and_port(near.address))
        assert [taps[0].recv(99) for _ in packets] == packets

        host, far_port = host_and_port(far.address)
        for media in packets[:3] + packets[7:]:  # a run as long as a row
            camera.sendto(media, (host, far_port))
        for _ in range(8):
            camera.sendto(taps[2].recv(99), (host, far_port + 2))
        camera.sendto(b"\x80\xc8" + bytes(26), (host, far_port + 1))
        assert [player.recv(99) for _ in packets] == [bytes([number]) * 9 for number in range(16)]
        total = scrape(far.metrics)
        assert (total("fecd_packets_total"), total("fecd_packets_total", outcome="recovered")) == (
            16,
            4,
        )
        until(lambda: scrape(near.metrics)("fecd_tunnel_parity_total", outcome="sent") == 8)
        total = scrape(near.metrics)
        assert (total("fecd_packets_protected_total"), total("fecd_datagrams_discarded_total")) == (
            16,
            1,
        )
        for process in (near, far):
            process.terminate()
            assert (process.wait(60), "Traceback" in process.log()) == (0, False)


def test_past_the_hold_it_moves_on():
    with (
        udp_socket() as (player, to),
        Rtp("repair", to=to, hold_ms=1) as far,
        udp_socket() as (camera, _),
    ):
        for number in (0, 2):
            camera.sendto(packet(number), host_and_port(far.address))
        assert [player.recv(99), player.recv(99), far.counts.lost] == [packet(0), packet(2), 1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("protect --to 127.0.0.1:65533", "last port"),
        ("protect --to 127.0.0.1:9 --matrix 5", "COLUMNSxROWS"),
        ("repair --listen 127.0.0.1:{0} --to 127.0.0.1:{1}", "itself"),
    ],
)
def test_bad_flags_are_one_line(flags, message):
    port = free_ports()
    assert message in refusal("rtp", *flags.format(port, port + 2).split())
