"""The server's settings, and the three places that they come from."""

from fecd.server.settings.model import Address, Settings, default_store
from fecd.server.settings.sources import load_settings, make_settings

__all__ = ["Address", "Settings", "default_store", "load_settings", "make_settings"]
