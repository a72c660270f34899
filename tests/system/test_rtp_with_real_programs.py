"""SMPTE 2022-1 between fecd, ffmpeg and GStreamer, across links that lose 2%."""

import contextlib
import subprocess
import time

import pytest

from tests.support.processes import listening, scrape, started, until
from tests.support.rtp import free_ports, gstreamer_repair, lossy_links
from tests.support.udp import host_and_port
from tests.support.video import FFMPEG, make_clip, recording

LINK = "loss(0.02) + delay(10)"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return make_clip(tmp_path_factory.mktemp("rtp") / "clip.ts", frames=100)


def send_with_ffmpeg(clip, port, *flags):
    subprocess.run(
        [
            *FFMPEG,
            "-re",
            "-i",
            clip,
            "-c",
            "copy",
            "-f",
            "rtp_mpegts",
            *flags,
            f"rtp://127.0.0.1:{port}",
        ],
        check=True,
    )


def send_with_gstreamer(clip, port):
    sink = "udpsink host=127.0.0.1 async=false"
    pipeline = (
        f"filesrc location={clip} blocksize=1316 ! video/mpegts,systemstream=true,packetsize=188 "
        f"! identity sleep-time=1000 "
        "! rtpmp2tpay ssrc=0 mtu=1328 ! rtpst2022-1-fecenc name=protect columns=5 rows=5 "
        f"protect.src ! {sink} sync=false port={port} "
        f"protect.fec_0 ! {sink} sync=false port={port + 2} protect.fec_1 ! {sink} sync=false "
        f"port={port + 4}"
    )
    with started(["gst-launch-1.0", *pipeline.split()]) as sender, contextlib.suppress(Exception):
        sender.wait(8)  # its pads of parity pass on no end of stream


@contextlib.contextmanager
def watched_links(far_port):
    """Lossy links, and all the media that enters them."""
    with lossy_links(far_port, LINK) as (port, media_link), contextlib.ExitStack() as stack:
        entry = free_ports()
        taps = [
            stack.enter_context(recording(f"127.0.0.1:{port + offset}", port=entry + offset))
            for offset in (0, 2, 4)
        ]
        yield entry, taps[0][1]
        assert scrape(media_link.metrics)("fecd_channel_faults_total", fault="frame_lost") > 10


def assert_equal_payloads(sent, heard):
    """The last matrix may be part-filled, and so have no columns."""
    whole = [packet[12:] for _, packet in sent][:-50]
    assert len(whole) > 800
    assert [packet[12:] for packet in heard][: len(whole)] == whole


@pytest.mark.parametrize("sender", ["ffmpeg", "gstreamer"])
def test_fecd_repairs_their_parity(sender, clip):
    with recording() as (player, heard), listening("rtp", "repair", "--to", player) as far:
        with watched_links(host_and_port(far.address)[1]) as (port, sent):
            if sender == "ffmpeg":
                send_with_ffmpeg(clip, port, "-fec", "prompeg=l=5:d=5")
            else:
                send_with_gstreamer(clip, port)
            until(lambda: len(heard) >= len(sent) - 50)
        assert scrape(far.metrics)("fecd_datagrams_discarded_total", cause="damaged") == 0
    assert_equal_payloads(sent, [packet for _, packet in heard])


def test_gstreamer_repairs_fecds_parity(clip):
    far_port = free_ports()
    with (
        recording() as (player, heard),
        started(gstreamer_repair(far_port, host_and_port(player)[1])) as repairer,
        watched_links(far_port) as (port, sent),
        listening("rtp", "protect", "--to", f"127.0.0.1:{port}") as near,
    ):
        until(lambda: "PLAYING" in repairer.log())
        send_with_ffmpeg(clip, host_and_port(near.address)[1])
        time.sleep(1)
    first = int.from_bytes(sent[0][1][2:4])
    by_number = {(int.from_bytes(packet[2:4]) - first) % 65536: packet for _, packet in heard}
    assert_equal_payloads(sent, [by_number[number] for number in sorted(by_number)])
