"""An HTTP server on the running event loop, and the checks that keep other sites' pages out."""

from fecd.hosting.http.origins import OriginGuard
from fecd.hosting.http.server import HttpServer

__all__ = ["HttpServer", "OriginGuard"]
