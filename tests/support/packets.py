"""Packets and datagrams for tests."""

import zlib

from fecd.packets import Receiver, Sender


def numbered(count, rng=None, start=0):
    return [
        n.to_bytes(4) + (rng.randbytes(rng.choice([0, 1, 60, 300])) if rng else b"")
        for n in range(start, start + count)
    ]


def protect(packets, source=None, **options):
    source = source or Sender(**options)
    return [datagram for packet in packets for datagram in source.send(packet)] + source.flush()


def recover(datagrams, **options):
    sink = Receiver(**options)
    packets = [packet for datagram in datagrams for packet in sink.receive(datagram)]
    return packets + sink.close(), sink.counts


def by_hand(name, data, parity, depth, row, number, body, first_byte=0x10):
    """A datagram, written from docs/formats.md alone."""
    fields = (
        bytes([first_byte])
        + name
        + bytes([data - 1, parity, depth - 1, row])
        + number.to_bytes(4)
        + body
    )
    return fields + zlib.crc32(fields).to_bytes(4)
