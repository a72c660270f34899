"""The gRPC server. `with embedded() as address:` runs a real one, for tests."""

from fecd.server.embedding import EmbeddedAddress, embedded
from fecd.server.errors import StartupError

__all__ = ["EmbeddedAddress", "StartupError", "embedded"]
