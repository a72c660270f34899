"""What every process that listens needs: addresses, secrets, logs, and a loop to run on."""

from fecd.hosting import system
from fecd.hosting.addresses import (
    bind,
    check_address,
    check_free,
    is_loopback,
    is_multicast,
    leads_to,
    split_address,
    with_port,
)
from fecd.hosting.background import in_background
from fecd.hosting.errors import StartupError
from fecd.hosting.logs import configure_logging
from fecd.hosting.multicast import interface_number, send_to_groups
from fecd.hosting.refusals import (
    Reason,
    Refusal,
    RefusalError,
    StreamExpiredError,
    reason_for,
    refusal_for,
)
from fecd.hosting.secrets import Reloading, SecretFile, Secrets
from fecd.hosting.tasks import BackgroundTasks
from fecd.hosting.threads import repeat_on_a_thread
from fecd.hosting.tls_files import TlsFiles, follow_tls_files
from fecd.hosting.token_entries import CALLER_NAME, CALLER_NAME_RULE
from fecd.hosting.tokens import Identity, Tokens

__all__ = [
    "CALLER_NAME",
    "CALLER_NAME_RULE",
    "BackgroundTasks",
    "Identity",
    "Reason",
    "Refusal",
    "RefusalError",
    "Reloading",
    "SecretFile",
    "Secrets",
    "StartupError",
    "StreamExpiredError",
    "TlsFiles",
    "Tokens",
    "bind",
    "check_address",
    "check_free",
    "configure_logging",
    "follow_tls_files",
    "in_background",
    "interface_number",
    "is_loopback",
    "is_multicast",
    "leads_to",
    "reason_for",
    "refusal_for",
    "repeat_on_a_thread",
    "send_to_groups",
    "split_address",
    "system",
    "with_port",
]
