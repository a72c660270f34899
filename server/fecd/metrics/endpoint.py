"""/metrics and /healthz over HTTP. The second is for probes that cannot speak TLS."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from http.server import ThreadingHTTPServer
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from fecd.hosting import bind, with_port


@contextlib.contextmanager
def metrics_endpoint(
    address: str, registry: CollectorRegistry, serving: Callable[[], bool]
) -> Iterator[str]:
    """Serves from a thread, and gives the address with its real port."""
    if address == "off":
        yield address
        return

    class Handler(MetricsHandler):
        timeout = 10

        def do_GET(self) -> None:
            if self.path.partition("?")[0] != "/healthz":
                super().do_GET()
                return
            healthy = serving()
            self.send_response(200 if healthy else 503)
            self.end_headers()
            self.wfile.write(b"SERVING\n" if healthy else b"NOT_SERVING\n")

    bound = bind(address)

    class Server(ThreadingHTTPServer):
        address_family = bound.family

        def handle_error(self, *_: Any) -> None:
            """A scraper that hangs up is not worth a traceback."""

    Handler.registry = registry
    with Server(("", 0), Handler, bind_and_activate=False) as server:
        server.socket.close()
        server.socket = bound
        server.server_activate()
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield with_port(address, server.socket.getsockname()[1])
        finally:
            server.shutdown()
