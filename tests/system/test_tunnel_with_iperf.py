"""A real UDP tool, through both ends of the tunnel and a link that loses 5%."""

import math
import re
import subprocess

import pytest

from tests.support.processes import free_port, listening, scrape, started, until

DATAGRAMS = 100_000


def test_the_loss_falls_to_what_the_formula_says():
    port = free_port()
    with (
        started(
            ["iperf", "--server", "--udp", "--bind", "127.0.0.1", "--port", port, "--window", "2M"]
        ) as server,
        listening("tunnel", "out", "--upstream", f"127.0.0.1:{port}") as far,
        listening("proxy", "loss(0.05)", "--udp", "--upstream", far.address, "--seed", 1) as link,
        listening(
            "tunnel", "in", "--peer", link.address, "--group", "10+4", "--flush-ms", 100
        ) as near,
    ):
        client = [
            "iperf",
            "--udp",
            "--client",
            "127.0.0.1",
            "--port",
            near.address.rpartition(":")[2],
        ]
        subprocess.run(
            [*client, "--len", "200", "--bandwidth", "2000pps", "--num", str(200 * DATAGRAMS)],
            check=True,
        )
        lost, sent = map(
            int, until(lambda: re.search(r" (\d+)/ *(\d+) +\(", server.log())).groups()
        )
        dropped = scrape(link.metrics)
        share = dropped("fecd_channel_faults_total", fault="frame_lost") / dropped(
            "fecd_channel_frames_total"
        )
        assert (sent >= DATAGRAMS, share) == (True, pytest.approx(0.05, abs=0.003))
        # A packet stays lost when 4 or more of its 13 companions are lost too. Losses come about
        # 3.7 at a time.
        expected = (
            sent * 0.05 * sum(math.comb(13, j) * 0.05**j * 0.95 ** (13 - j) for j in range(4, 14))
        )
        assert lost <= expected + 4 * math.sqrt(4 * expected)
        # iperf ends by repeating one datagram until it is answered, and counts none of those.
        until(lambda: scrape(far.metrics)("fecd_packets_total", outcome="lost") == lost)
        assert scrape(far.metrics)("fecd_packets_total", outcome="recovered") == pytest.approx(
            0.05 * sent, rel=0.1
        )
