"""What each call does, with its limits and its counts.

The service takes and gives the messages of `fecd.v1`, and knows nothing of how they travel. A door
finds a `Method` in `Service.methods`, and runs it once `Service.admit` allows.
"""

from fecd.server.service.caller import Caller, link_of
from fecd.server.service.definitions import open_with_configured_codes, register_configured_codes
from fecd.server.service.metrics import MethodCounts
from fecd.server.service.resources import Resources
from fecd.server.service.service import LARGE_BYTES, SERVICE_NAME, Method, Service
from fecd.server.service.usage_metrics import CallerSeries

__all__ = [
    "LARGE_BYTES",
    "SERVICE_NAME",
    "Caller",
    "CallerSeries",
    "Method",
    "MethodCounts",
    "Resources",
    "Service",
    "link_of",
    "open_with_configured_codes",
    "register_configured_codes",
]
