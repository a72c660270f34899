"""A DNS server on loopback that gives one list of addresses for every name."""

import contextlib
import socket
import struct
import threading

from tests.support.udp import udp_socket

_A_RECORD = 1


def _answer(query, hosts):
    question = query[12 : query.index(b"\0", 12) + 5]
    wanted = hosts if int.from_bytes(question[-4:-2]) == _A_RECORD else []
    records = [
        struct.pack(">HHHIH", 0xC00C, _A_RECORD, 1, 60, 4) + socket.inet_aton(host)
        for host in wanted
    ]
    return (
        query[:2]
        + struct.pack(">HHHHH", 0x8180, 1, len(records), 0, 0)
        + question
        + b"".join(records)
    )


@contextlib.contextmanager
def dns_server(hosts):
    """Its address."""

    def serve():
        while True:
            query, asker = bound.recvfrom(512)
            if query == b"stop":
                return
            bound.sendto(_answer(query, hosts), asker)

    with udp_socket() as (bound, address):
        bound.settimeout(None)
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield address
        finally:
            bound.sendto(b"stop", bound.getsockname())
            thread.join(60)
