"""Our refusals as Connect's errors, and the reverse."""

from typing import Any

from connectrpc.code import Code
from connectrpc.errors import ConnectError, ErrorDetail
from google.rpc import error_details_pb2
from protobuf import wkt

from fecd.hosting import Reason, Refusal, refusal_for

REASON_HEADER = "fecd-reason"

# For the errors that the library raises by itself.
_REASONS = {
    Code.INVALID_ARGUMENT: Reason.INVALID_INPUT.name,
    Code.RESOURCE_EXHAUSTED: Reason.LIMIT_EXCEEDED.name,
}
_CANCELLED = "CANCELLED"  # the one status that Connect spells differently


class _ReasonDetail(ErrorDetail):
    """The same `ErrorInfo` as gRPC carries. JSON also shows it in the clear, under `debug`."""

    def __init__(self, reason: str) -> None:
        self._fields: dict[str, Any] = {"reason": reason, "domain": "fecd"}
        info = error_details_pb2.ErrorInfo(**self._fields)
        type_url = f"type.googleapis.com/{info.DESCRIPTOR.full_name}"
        super().__init__(wkt.Any(type_url=type_url, value=info.SerializeToString()))

    def value(self, *_: Any) -> Any:
        return wkt.Struct.from_python(self._fields)


def refusal_of(error: Exception, method: str) -> Refusal:
    """The answer to a call that raised, in the service or in the library."""
    if not isinstance(error, ConnectError):
        return refusal_for(error, method)
    status = _CANCELLED if error.code is Code.CANCELED else error.code.name
    return Refusal(status, _REASONS.get(error.code, ""), error.message)


def connect_error(refusal: Refusal) -> ConnectError:
    """What to raise so that the library sends this refusal."""
    code = Code.CANCELED if refusal.status == _CANCELLED else Code[refusal.status]
    details = [_ReasonDetail(refusal.reason)] if refusal.reason else []
    return ConnectError(code, refusal.message, details)
