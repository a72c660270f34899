"""Real video from ffmpeg, sent through something, and judged by the frames that decode intact."""

import collections
import contextlib
import socket
import subprocess
import threading
import time

from tests.support.udp import host_and_port, udp_socket

FFMPEG = ["ffmpeg", "-nostdin", "-loglevel", "fatal"]


def make_clip(path, frames=250):
    """MPEG-TS at 25 frames and about 3 Mbit a second, with a key frame each second."""
    source = ["-f", "lavfi", "-i", "testsrc2=size=640x360:rate=25", "-frames:v", str(frames)]
    subprocess.run(
        [*FFMPEG, *source, "-c:v", "mpeg2video", "-b:v", "3M", "-g", "25", "-y", path], check=True
    )
    return path


def frame_hashes(transport_stream):
    command = [*FFMPEG, "-f", "mpegts", "-i", "-", "-vsync", "passthrough", "-f", "framemd5", "-"]
    lines = subprocess.run(command, input=transport_stream, stdout=subprocess.PIPE).stdout.decode()
    return [line.split()[-1] for line in lines.splitlines() if not line.startswith("#")]


def intact_frames(clip, packets):
    """How many of the clip's frames these packets decode to, bit for bit."""
    original = collections.Counter(frame_hashes(clip.read_bytes()))
    return (original & collections.Counter(frame_hashes(b"".join(packets)))).total()


@contextlib.contextmanager
def recording(forward_to=None, port=0):
    """An address, and a list that fills with the time and the bytes of all that is sent to it."""
    heard, stopping = [], threading.Event()

    def record():
        while not stopping.is_set():
            with contextlib.suppress(TimeoutError):
                packet = bound.recv(1 << 16)
                heard.append((time.monotonic(), packet))
                if forward_to:
                    onwards.sendto(packet, host_and_port(forward_to))

    with udp_socket(port) as (bound, address), socket.socket(type=socket.SOCK_DGRAM) as onwards:
        bound.settimeout(0.05)
        thread = threading.Thread(target=record)
        thread.start()
        try:
            yield address, heard
        finally:
            stopping.set()
            thread.join()


def play(clip, address):
    """Has ffmpeg send the clip there in real time.

    Returns the time and the bytes of each packet.
    """
    with recording(forward_to=address) as (tap, sent):
        output = ["-c", "copy", "-f", "mpegts", f"udp://{tap}?pkt_size=1316"]
        subprocess.run([*FFMPEG, "-re", "-i", clip, *output], check=True)
        time.sleep(1)  # longer than any hold
    return sent
