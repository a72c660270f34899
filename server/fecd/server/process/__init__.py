"""A server's processes: one worker, a supervisor over several, or a worker on a thread."""

from fecd.server.process.embedding import EmbeddedAddress, embedded
from fecd.server.process.serving import serve

__all__ = ["EmbeddedAddress", "embedded", "serve"]
