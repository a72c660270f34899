import contextlib
import socket
import socketserver
import threading

from fecd.hosting import split_address


@contextlib.contextmanager
def tcp_service(serve):
    """The address of a service that calls `serve` with each connection."""

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads, request_queue_size = True, 512

        def finish_request(self, request, _):
            with contextlib.suppress(OSError):
                serve(request)

        def shutdown_request(self, request):
            request.close()

    with Server(("127.0.0.1", 0), None) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def echo(connection):
    while data := connection.recv(1 << 16):
        connection.sendall(data)


def dial(address):
    return socket.create_connection(split_address(address), timeout=60)


def ask(connection, data):
    connection.sendall(data)
    answer = b""
    while len(answer) < len(data) and (more := connection.recv(len(data) - len(answer))):
        answer += more
    return answer


def rest(connection):
    """All that is yet to come, and whether the end was a reset."""
    data = bytearray()
    try:
        while more := connection.recv(1 << 16):
            data += more
    except ConnectionResetError:
        return bytes(data), True
    return bytes(data), False


def is_silent(connection, seconds=0.2):
    connection.settimeout(seconds)
    try:
        connection.recv(1, socket.MSG_PEEK)
    except TimeoutError:
        return True
    finally:
        connection.settimeout(60)
    return False
