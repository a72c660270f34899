"""The gRPC server. `with embedded() as address:` runs a real one, for tests."""

from fecd.hosting import StartupError
from fecd.server.embedding import EmbeddedAddress, embedded
from fecd.server.serving import serve
from fecd.server.settings import Settings, default_store, load_settings

__all__ = ["EmbeddedAddress", "StartupError", "embedded"]
# For fecd's other packages. These are not promised to users.
__all__ += ["Settings", "default_store", "load_settings", "serve"]
