"""What every process that listens needs: addresses, logs, and a loop to run on."""

from fecd.hosting.addresses import bind, check_address, check_free, is_loopback, split_address, with_port
from fecd.hosting.background import in_background
from fecd.hosting.errors import StartupError
from fecd.hosting.logs import configure_logging
from fecd.hosting.watched_files import WatchedFiles

__all__ = [
    "StartupError",
    "WatchedFiles",
    "bind",
    "check_address",
    "check_free",
    "configure_logging",
    "in_background",
    "is_loopback",
    "split_address",
    "with_port",
]
