"""The server's settings, and the three places that they come from."""

from fecd.server.settings.model import Address, Settings
from fecd.server.settings.sources import load_settings, make_settings

__all__ = ["Address", "Settings", "load_settings", "make_settings"]
