"""RTP and its parity, written from the standards alone; and real programs that speak it."""

import contextlib
import socket

from tests.support.processes import listening


def packet(
    number, payload=b"video", source=b"ssrc", marker=False, extension=b"", padding=0, contributors=0
):
    first = 0x80 | bool(padding) << 5 | bool(extension) << 4 | contributors
    header = (
        bytes([first, marker << 7 | 33])
        + (number % 65536).to_bytes(2)
        + (3000 * number).to_bytes(4)
        + source
    )
    extra = b"csrc" * contributors + (
        b"\xbe\xde" + (len(extension) // 4).to_bytes(2) + extension if extension else b""
    )
    return header + extra + payload + (bytes(padding - 1) + bytes([padding]) if padding else b"")


def xor(parts):
    total = bytearray(max(map(len, parts)))
    for part in parts:
        for place, byte in enumerate(part):
            total[place] ^= byte
    return bytes(total)


def parity(packets, step, is_row):
    """Its own sequence number and timestamp are zero."""
    head = xor([each[:8] for each in packets])
    own = bytes([0x80 | head[0] & 0x3F, head[1] & 0x80 | 96]) + bytes(10)
    lengths = xor([(len(each) - 12).to_bytes(2) for each in packets])
    header = packets[0][2:4] + lengths + bytes([0x80 | head[1]]) + bytes(3) + head[4:8]
    return (
        own
        + header
        + bytes([0x40 * is_row, step, len(packets), 0])
        + xor([each[12:] for each in packets])
    )


def matrix_parity(packets, columns):
    """Of one matrix: its rows', and its columns'."""
    rows = [
        parity(packets[start : start + columns], 1, True)
        for start in range(0, len(packets), columns)
    ]
    return rows, [parity(packets[column::columns], columns, False) for column in range(columns)]


def free_ports():
    """A port that is free for UDP, as are the four above it."""
    while True:
        with contextlib.ExitStack() as stack, contextlib.suppress(OSError, OverflowError):
            sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(5)]
            sockets[0].bind(("127.0.0.1", 0))
            port = sockets[0].getsockname()[1]
            for offset in range(1, 5):
                sockets[offset].bind(("127.0.0.1", port + offset))
            return port


@contextlib.contextmanager
def lossy_links(far_port, model):
    """A proxy before the media's port and each of parity's. Gives the media's, and its proxy."""
    port = free_ports()
    with contextlib.ExitStack() as stack:
        proxies = [
            stack.enter_context(
                listening(
                    "proxy",
                    model,
                    "--udp",
                    "--seed",
                    1 + offset,
                    "--listen",
                    f"127.0.0.1:{port + offset}",
                    "--upstream",
                    f"127.0.0.1:{far_port + offset}",
                )
            )
            for offset in (0, 2, 4)
        ]
        yield port, proxies[0]


CAPS = "application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T,payload=33"


def gstreamer_repair(port, to_port):
    """Its decoder alone, which passes each rebuilt packet on out of order."""
    source = "udpsrc address=127.0.0.1 buffer-size=4000000"
    parity_caps = "application/x-rtp,payload=96"
    return (
        f"gst-launch-1.0 rtpst2022-1-fecdec name=repair ! udpsink host=127.0.0.1 port={to_port} "
        f"sync=false async=false "
        f"{source} port={port} caps={CAPS} ! repair.sink "
        f"{source} port={port + 2} caps={parity_caps} ! repair.fec_0 "
        f"{source} port={port + 4} caps={parity_caps} ! repair.fec_1"
    ).split()
