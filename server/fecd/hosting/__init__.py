"""What every process that listens needs: addresses, secrets, logs, and a loop to run on."""

from fecd.hosting.addresses import (
    bind,
    check_address,
    check_free,
    is_loopback,
    leads_to,
    split_address,
    with_port,
)
from fecd.hosting.background import in_background
from fecd.hosting.errors import StartupError
from fecd.hosting.logs import configure_logging
from fecd.hosting.secrets import Reloading, SecretFile, Secrets
from fecd.hosting.tasks import BackgroundTasks

__all__ = [
    "BackgroundTasks",
    "Reloading",
    "SecretFile",
    "Secrets",
    "StartupError",
    "bind",
    "check_address",
    "check_free",
    "configure_logging",
    "in_background",
    "is_loopback",
    "leads_to",
    "split_address",
    "with_port",
]
