"""What every gRPC listener needs: tokens, TLS, and refusals as they go on the wire."""

from fecd.hosting.rpc.errors import Reason, RefusalError, StreamExpiredError, reason_for, rich_status
from fecd.hosting.rpc.tls import listen, tls_credentials
from fecd.hosting.rpc.tokens import Tokens

__all__ = [
    "Reason",
    "RefusalError",
    "StreamExpiredError",
    "Tokens",
    "listen",
    "reason_for",
    "rich_status",
    "tls_credentials",
]
