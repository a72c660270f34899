"""What each call does, with its limits and its counts.

The service takes and gives the messages of `fecd.v1`, and knows nothing of how they travel. A door
finds a `Method` in `Service.methods`, and runs it inside `Service.admit`.
"""

from fecd.server.service.byte_budget import ByteBudget
from fecd.server.service.definitions import open_with_configured_codes
from fecd.server.service.metrics import MethodCounts
from fecd.server.service.resources import Resources
from fecd.server.service.service import SERVICE_NAME, Method, Service

__all__ = [
    "SERVICE_NAME",
    "ByteBudget",
    "Method",
    "MethodCounts",
    "Resources",
    "Service",
    "open_with_configured_codes",
]
