"""The server. `with embedded() as address:` runs a real one, for tests.

- `service` does what each call asks, with its limits and counts. It knows no transport.
- `grpc` is the door to it.
- `stores` keeps the registry in SQLite or PostgreSQL.
- `settings` reads flags, variables and the config file.
- `process` starts, watches and stops the workers.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fecd.hosting import StartupError

if TYPE_CHECKING:
    from fecd.server.process import EmbeddedAddress, embedded, serve
    from fecd.server.settings import Address, Settings, load_settings

__all__ = ["EmbeddedAddress", "StartupError", "embedded"]
# For fecd's other packages. These are not promised to users.
__all__ += ["Address", "Settings", "load_settings", "serve"]


def __getattr__(name: str) -> Any:
    """gRPC and the settings take a second to import, which reading a store can do without."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    package = "process" if name in ("EmbeddedAddress", "embedded", "serve") else "settings"
    return getattr(importlib.import_module(f"{__name__}.{package}"), name)
