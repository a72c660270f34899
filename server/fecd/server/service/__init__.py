"""What each call does, with its limits and its counts.

The service takes and gives the messages of `fecd.v1`, and knows nothing of how they travel. A door
finds a `Method` in `Service.methods`, and runs it inside `Service.admit`.
"""

from fecd.server.service.caller import Caller, link_of
from fecd.server.service.definitions import open_with_configured_codes
from fecd.server.service.metrics import MethodCounts
from fecd.server.service.resources import Resources
from fecd.server.service.service import LARGE_BYTES, SERVICE_NAME, Method, Service

__all__ = [
    "LARGE_BYTES",
    "SERVICE_NAME",
    "Caller",
    "Method",
    "MethodCounts",
    "Resources",
    "Service",
    "link_of",
    "open_with_configured_codes",
]
