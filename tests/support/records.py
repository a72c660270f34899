"""Writes a known link's record, in each form that `fecd fit` reads. A delay of None is a loss."""

import itertools
import random
import struct

from fecd.packets import Sender


def known_link(count, loss=0.05, burst=3.0, seed=1):
    """Delays in ms. The first and last packets arrive."""
    rng = random.Random(seed)
    delays, is_lost = [], False
    for _ in range(count):
        delays.append(None if is_lost else round(rng.gauss(40, 4)))
        is_lost = rng.random() < (1 - 1 / burst if is_lost else loss / (1 - loss) / burst)
    return [*delays[:-1], 40]


def _replies(delays):
    return sum(ms is not None for ms in delays)


def _unix_ping(delays, heading, first, reply, timeout, summary):
    lines = [
        (timeout if ms is None else reply).format(n=(first + n) % 65536, ms=ms)
        for n, ms in enumerate(delays)
    ]
    ending = [
        "",
        "--- far.example ping statistics ---",
        f"{len(delays)} packets transmitted, {_replies(delays)} {summary}",
    ]
    return "\n".join([heading, *filter(None, lines), *ending]) + "\n"


def linux_ping(delays):
    reply = "64 bytes from 192.0.2.1: icmp_seq={n} ttl=57 time={ms}.0 ms"
    return _unix_ping(
        delays,
        "PING far.example (192.0.2.1) 56(84) bytes of data.",
        1,
        reply,
        "",
        "received, 5% packet loss",
    )


def macos_ping(delays):
    reply = "64 bytes from 192.0.2.1: icmp_seq={n} ttl=57 time={ms}.000 ms"
    heading = "PING far.example (192.0.2.1): 56 data bytes"
    return _unix_ping(
        delays,
        heading,
        0,
        reply,
        "Request timeout for icmp_seq {n}",
        "packets received, 5% packet loss",
    )


def busybox_ping(delays):
    reply = "64 bytes from 192.0.2.1: seq={n} ttl=57 time={ms}.000 ms"
    return _unix_ping(
        delays,
        "PING far.example (192.0.2.1): 56 data bytes",
        0,
        reply,
        "",
        "packets received, 5% packet loss",
    )


def windows_ping(delays):
    failures = itertools.cycle(
        ["Request timed out.", "Reply from 192.0.2.9: Destination host unreachable."]
    )
    lines = [
        next(failures) if ms is None else f"Reply from 192.0.2.1: bytes=32 time={ms}ms TTL=57"
        for ms in delays
    ]
    # Windows counts a router's answer as a reply.
    received = sum(line.startswith("Reply") for line in lines)
    summary = [
        "Ping statistics for 192.0.2.1:",
        f"    Packets: Sent = {len(lines)}, Received = {received}, Lost = {len(lines) - received} (5% loss),",
        "Approximate round trip times in milli-seconds:",
        "    Minimum = 1ms, Maximum = 2ms, Average = 1ms",
    ]
    return "\n".join(
        ["", "Pinging far.example [192.0.2.1] with 32 bytes of data:", *lines, "", *summary]
    )


def german_windows_ping(delays):
    lines = [
        "Zeitüberschreitung der Anforderung."
        if ms is None
        else f"Antwort von 192.0.2.1: Bytes=32 Zeit={ms}ms TTL=57"
        for ms in delays
    ]
    heading = "Ping wird ausgeführt für 192.0.2.1 mit 32 Bytes Daten:"
    return "\n".join(
        [heading, *lines, "", "Ping-Statistik für 192.0.2.1:", "    Minimum = 1ms, Maximum = 2ms"]
    )


def _arrived(delays):
    return [(number, ms) for number, ms in enumerate(delays) if ms is not None]


def csv_of_delays(delays):
    return "seq,rtt_ms\n" + "".join(f"{(65000 + n) % 65536},{ms}\n" for n, ms in _arrived(delays))


def csv_from_a_spreadsheet(delays):
    rows = [
        f"{n};{n / 10:.3f};{'' if ms is None else f'{n / 10 + ms / 1000:.3f}'}"
        for n, ms in enumerate(delays)
    ]
    return "\n".join(['"Sequence";"Sent (s)";"Received (s)"', *rows, ";;"]).replace(".", ",")


def csv_of_arrivals(delays):
    return "".join(f"{n},{1700000000 + n / 10 + ms / 1000:.4f}\n" for n, ms in _arrived(delays))


def row(delays):
    return " ".join("01"[ms is None] for ms in delays)


def ip_packet(payload, port=5004, to=(127, 0, 0, 1)):
    udp = struct.pack(">4H", 4000, port, 8 + len(payload), 0) + payload
    fields = 0x45, 0, 20 + len(udp), 0, 0, 64, 17, 0, bytes([127, 0, 0, 1]), bytes(to)
    return struct.pack(">BBHHHBBH4s4s", *fields) + udp


def ethernet(payload, port=5004, **where):
    return bytes(12) + b"\x08\x00" + ip_packet(payload, port, **where)


def rtp(number, timestamp, payload=b"video", source=b"ssrc"):
    return struct.pack(">BBHI4s", 0x80, 33, number % 65536, timestamp % 2**32, source) + payload


def rtp_frames(delays):
    """Each frame's time in microseconds, and its bytes. The numbers and the timestamps wrap."""
    for n, ms in _arrived(delays):
        header = struct.pack(
            ">BBHI4s", 0x80, 33, (65000 + n) % 65536, (9000 * n - 50000) % 2**32, b"ssrc"
        )
        yield 100_000 * n + 1000 * ms, ethernet(header + b"video")
        if n % 100 == 0:
            yield 100_000 * n + 1000 * ms, ethernet(b"other traffic", 53)


def own_frames(delays):
    sender = Sender(overhead=0.25)
    for n, ms in enumerate(delays):
        for datagram in sender.send(b"packet")[ms is None :]:
            yield 100_000 * n, ethernet(datagram)


def pcap(frames):
    records = [
        struct.pack("<4I", *divmod(time, 10**6), len(frame), len(frame)) + frame
        for time, frame in frames
    ]
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(records)


def pcapng_block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def pcapng(frames, interfaces=((1, 6),)):
    """An interface is a link type and the decimals of its clock. A frame may end with its number."""
    blocks = [pcapng_block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))]
    for link_type, decimals in interfaces:
        blocks.append(pcapng_block(1, struct.pack("<HHIHHB3x", link_type, 0, 0, 9, 1, decimals)))
    for time, frame, *interface in frames:
        number = sum(interface)
        ticks = time * 10 ** (interfaces[number][1] - 6)
        head = struct.pack("<5I", number, *divmod(ticks, 2**32), len(frame), len(frame))
        blocks.append(pcapng_block(6, head + frame))
    return b"".join(blocks)
