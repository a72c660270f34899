"""UDP services and clients on loopback."""

import contextlib
import socket
import threading


def host_and_port(address):
    return "127.0.0.1", int(address.rpartition(":")[2])


@contextlib.contextmanager
def udp_socket(port=0):
    """A bound socket, and its address."""
    with socket.socket(type=socket.SOCK_DGRAM) as bound:
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        bound.bind(("127.0.0.1", port))
        bound.settimeout(60)
        yield bound, f"127.0.0.1:{bound.getsockname()[1]}"


@contextlib.contextmanager
def udp_echo():
    """The address of a service that sends each datagram back, until it is sent `stop`."""

    def serve():
        while (heard := bound.recvfrom(1 << 16))[0] != b"stop":
            bound.sendto(*heard)

    with udp_socket() as (bound, address):
        bound.settimeout(None)
        (thread := threading.Thread(target=serve, daemon=True)).start()
        try:
            yield address
        finally:
            bound.sendto(b"stop", bound.getsockname())
            thread.join(60)
