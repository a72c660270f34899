"""/metrics, /status, /healthz for probes that cannot speak TLS, and the live view, over plain HTTP."""

import contextlib
import io
import logging
import sys
import threading
from collections.abc import Iterator
from http.server import ThreadingHTTPServer
from typing import Any

from prometheus_client import MetricsHandler

from fecd.hosting import bind, with_port
from fecd.metrics.monitor import Monitor
from fecd.web import Resource, Site, as_json

_log = logging.getLogger("fecd")


@contextlib.contextmanager
def metrics_endpoint(address: str, monitor: Monitor, title: str = "") -> Iterator[str]:
    """Serves from a thread, and gives the address with its real port.

    With a `title`, it also serves the page's live view.
    """
    if address == "off":
        yield address
        return

    site = Site(title, monitor.answers) if title else None

    class Handler(MetricsHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/healthz":
                self._send_health()
            elif path in ("/status", "/history"):
                self._send_page(as_json(monitor.answers[path]()))
            elif site and site.has(path) and not _is_scraper(self.headers.get("Accept", "")):
                self._send_page(site.get(path))
            else:
                super().do_GET()

        def do_HEAD(self) -> None:
            """As GET, with the body left out."""
            socket_file = self.wfile
            self.wfile = answer = io.BytesIO()
            try:
                self.do_GET()
            finally:
                self.wfile = socket_file
            head, end, _ = answer.getvalue().partition(b"\r\n\r\n")
            self.wfile.write(head + end)

        def _send_page(self, resource: Resource) -> None:
            self.send_response(200)
            for name, value in resource.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(resource.body)

        def _send_health(self) -> None:
            healthy = monitor.serving()
            self.send_response(200 if healthy else 503)
            self.end_headers()
            self.wfile.write(b"SERVING\n" if healthy else b"NOT_SERVING\n")

    bound = bind(address)

    class Server(ThreadingHTTPServer):
        address_family = bound.family

        def handle_error(self, *_: Any) -> None:
            if not isinstance(sys.exception(), OSError):  # which is a scraper that hung up
                _log.exception("a request to the metrics port failed")

    Handler.registry = monitor.registry
    with Server(("", 0), Handler, bind_and_activate=False) as server:
        server.socket.close()
        server.socket = bound
        server.server_activate()
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield with_port(address, server.socket.getsockname()[1])
        finally:
            server.shutdown()


def _is_scraper(accept: str) -> bool:
    """Whether a request is from Prometheus, which gets the series at any path."""
    return "text/plain" in accept or "openmetrics" in accept
