"""The server. `with embedded() as address:` runs a real one, for tests.

- `service` does what each call asks, with its limits and counts. It knows no transport.
- `grpc` is the door to it.
- `stores` keeps the registry in SQLite or PostgreSQL.
- `settings` reads flags, variables and the config file.
- `process` starts, watches and stops the workers.
"""

from fecd.hosting import StartupError
from fecd.server.process import EmbeddedAddress, embedded, serve
from fecd.server.settings import Address, Settings, default_store, load_settings

__all__ = ["EmbeddedAddress", "StartupError", "embedded"]
# For fecd's other packages. These are not promised to users.
__all__ += ["Address", "Settings", "default_store", "load_settings", "serve"]
