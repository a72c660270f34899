"""Puts a real HTTP client and server through an outage, a reset and noise."""

import http.client
import http.server
import threading

from fecd.net import Proxy

PAGE = bytes(100_000)


class Page(http.server.BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n" % len(PAGE) + PAGE)


def fetch(address: str) -> str:
    client = http.client.HTTPConnection(address, timeout=30)
    try:
        client.request("GET", "/")
        return "intact" if client.getresponse().read() == PAGE else "corrupted"
    except (OSError, http.client.HTTPException) as error:
        return type(error).__name__


server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Page)
threading.Thread(target=server.serve_forever, daemon=True).start()
with Proxy(upstream=f"127.0.0.1:{server.server_port}", direction="downstream", seed=1) as proxy:
    for model in ("bsc(0)", "down()", "reset(after_bytes=5000)", "bsc(2e-5)", "bsc(0)"):
        proxy.set_model(model)
        print(f"{model}: {fetch(proxy.address)}")
    print(
        f"{proxy.counts.bits_flipped} bits flipped in the frames of {proxy.counts.connections} connections"
    )
