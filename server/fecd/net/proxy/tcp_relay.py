"""Takes TCP connections, or refuses them."""

import asyncio
import logging
import socket
from itertools import count

from fecd.hosting import bind
from fecd.net.proxy.route import Route
from fecd.net.proxy.tcp_connection import TcpConnection
from fecd.net.proxy.tcp_socket import TcpSocket

_ACCEPTS_AT_ONCE = 256
_RETRY_SECONDS = 0.1

_log = logging.getLogger("fecd.proxy")


class TcpRelay:
    """Accepts connections on a bound socket, from the moment that it is made."""

    def __init__(self, route: Route, bound: socket.socket, address: str) -> None:
        self._route = route
        self._socket = bound
        self._address = address
        self._numbers = count()
        self._loop = asyncio.get_running_loop()
        self._open: dict[TcpConnection, None] = {}  # oldest first
        self._listening = False
        self.follow_model()

    def follow_model(self) -> None:
        """Takes up the route's new model, which may close or open the port."""
        refusing = self._route.refuses_all
        if refusing and self._listening:
            self._accept()
            self._stop_listening()
            # Which keeps the port, while the system refuses for us.
            self._socket = bind(self._address)
        elif not (refusing or self._listening):
            self._socket.setblocking(False)
            self._socket.listen(socket.SOMAXCONN)
            self._listening = True
            self._watch()
        for connection in list(self._open):
            connection.follow_model()

    def close(self) -> None:
        """Stops listening, and resets every connection."""
        self._stop_listening()
        for connection in list(self._open):
            connection.close(reset=True, cause="stopped")

    def _watch(self) -> None:
        if self._listening:
            self._loop.add_reader(self._socket.fileno(), self._accept)

    def _stop_listening(self) -> None:
        self._listening = False
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close()

    def _accept(self) -> None:
        for _ in range(_ACCEPTS_AT_ONCE):
            if not self._listening:  # the last connection ended a step of the schedule
                return
            try:
                self._serve(TcpSocket(self._socket.accept()[0]))
            except (BlockingIOError, ConnectionAbortedError):
                return
            # Out of descriptors: the connection waits in the system's queue.
            except OSError as error:
                _log.warning("cannot take a connection", extra={"cause": str(error)})
                self._loop.remove_reader(self._socket.fileno())
                self._loop.call_later(_RETRY_SECONDS, self._watch)
                return

    def _serve(self, near: TcpSocket) -> None:
        metrics = self._route.metrics
        number = next(self._numbers)
        metrics.connections.inc()
        usage = self._route.usage
        if usage.connections >= usage.max_connections:
            abandoned = next((each for each in self._open if each.is_abandoned), None)
            if abandoned is None:
                metrics.dropped("overloaded")
                near.close(reset=True)
                return
            abandoned.close(reset=True)
        connection = TcpConnection(self._route, number, near, self._forget)
        self._open[connection] = None
        usage.connections += 1
        metrics.open.inc()
        connection.start()
        self._route.on_connection()

    def _forget(self, connection: TcpConnection) -> None:
        del self._open[connection]
        self._route.usage.connections -= 1
        self._route.metrics.open.dec()
