"""The client's errors. All derive from FecError."""

import re
from typing import Any

import grpc
from google.protobuf import any_pb2, empty_pb2
from google.protobuf.unknown_fields import UnknownFieldSet

from fecd.values import FecError

# Field numbers in google.rpc.Status and google.rpc.ErrorInfo. Reading them by number spares the
# client a package.
_STATUS_DETAILS = 3
_INFO_REASON = 1
_INFO_DOMAIN = 2
_SILENT_AT_CONNECT = "connection attempt timed out before receiving SETTINGS frame"


class InvalidInputError(FecError, ValueError):
    """A bad option, spec, matrix or frame."""


class WrongTypeError(InvalidInputError, TypeError):
    """Text where bytes are wanted, and the like."""


class LimitError(FecError):
    """Input past a stated limit. Trying again will not help."""


class MessageTooLargeError(LimitError):
    """gRPC itself refused a message, and ended the call."""


class UnknownCodeError(FecError):
    """No code has this name."""


class ConflictError(FecError):
    """The name is taken, is built in, has just been changed, or lacks the pinned fingerprint."""


class AuthenticationError(FecError):
    """The token is missing or wrong, or lacks the role."""


class OverloadedError(FecError):
    """The server is too busy. Trying again later may help."""


class UnavailableError(FecError):
    """No server answered in time, or its code store is down."""


_BY_STATUS: dict[grpc.StatusCode, type[FecError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidInputError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: LimitError,
    grpc.StatusCode.NOT_FOUND: UnknownCodeError,
    grpc.StatusCode.ALREADY_EXISTS: ConflictError,
    grpc.StatusCode.FAILED_PRECONDITION: ConflictError,
    grpc.StatusCode.ABORTED: ConflictError,
    grpc.StatusCode.UNAUTHENTICATED: AuthenticationError,
    grpc.StatusCode.PERMISSION_DENIED: AuthenticationError,
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
    grpc.StatusCode.DEADLINE_EXCEEDED: UnavailableError,
}
# How a lost connection shows, directly or through a proxy.
_BROKEN = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.INTERNAL,
    grpc.StatusCode.UNKNOWN,
)


class ConnectionLostError(UnavailableError):
    """A failure that another try, or another server, may get past."""

    may_have_arrived = True


def from_rpc(error: Any, address: str) -> FecError:
    """Our error for one of gRPC's."""
    status = error.code()
    details = " ".join((error.details() or "").split())
    reason = _reason(error)
    kind = _BY_STATUS.get(status, FecError)
    if reason == "OVERLOADED":
        return OverloadedError(details, reason)
    if reason:
        return kind(details, reason)
    if status is grpc.StatusCode.UNIMPLEMENTED:
        return FecError(
            f"the server at {address} does not have this call (UNIMPLEMENTED): "
            f"it is an older fecd, "
            "or a server where a proxy's control is wanted, or the other way round"
        )
    if kind is LimitError and "larger than max" in details and not details.startswith("CLIENT"):
        return MessageTooLargeError(
            f"the message is over the max_message_bytes of the server at {address}: {details}",
            "LIMIT_EXCEEDED",
        )
    if status is grpc.StatusCode.DEADLINE_EXCEEDED:
        return UnavailableError(
            f"the server at {address} did not answer in time (DEADLINE_EXCEEDED): "
            "it is frozen, too busy for this timeout, or out of reach"
        )
    if status in _BROKEN:
        return _connection_lost(address, details)
    return kind(f"the server at {address} answered {status.name}: {details}")


def _connection_lost(address: str, details: str) -> ConnectionLostError:
    cause = re.sub(r".*last error: ([A-Z_]+: )?(ipv[46]:\S+: )?", "", details, count=1)
    cause = cause.replace(_SILENT_AT_CONNECT, "it did not answer in time")
    error = ConnectionLostError(f"cannot reach a fecd server at {address}: {cause}")
    never_connected = "last error: " in details  # gRPC says that only when it has no connection
    error.may_have_arrived = not never_connected
    return error


def tls_hint(cause: str, has_tls: bool) -> str:
    """A remark for an error message, if the way that a connection failed points to TLS."""
    if has_tls and "WRONG_VERSION_NUMBER" in cause:
        return " (this client uses TLS, and the server does not)"
    if not re.search(r"Socket closed|reset by peer|Broken pipe|[Hh]andshake|end of TCP", cause):
        return ""
    if has_tls:
        return (
            " (TLS failed: does the server have it, is its certificate trusted here, "
            "and does it want a client certificate?)"
        )
    return " (the server hung up at once, as it does if it wants TLS and the client has none)"


def from_refusal(error: Any) -> FecError:
    """Our error for the server's refusal of one frame of a stream."""
    kind = LimitError if error.reason == "LIMIT_EXCEEDED" else InvalidInputError
    return kind(error.message, error.reason)


def _reason(error: Any) -> str:
    """The stable reason that a fecd server gave, or nothing."""
    status = dict(tuple(error.trailing_metadata() or ())).get("grpc-status-details-bin", b"")
    for detail in map(any_pb2.Any.FromString, _fields(status, _STATUS_DETAILS)):
        is_info = detail.TypeName() == "google.rpc.ErrorInfo"
        if is_info and _fields(detail.value, _INFO_DOMAIN) == [b"fecd"]:
            return b"".join(_fields(detail.value, _INFO_REASON)).decode()
    return ""


def _fields(message: bytes, number: int) -> list[bytes]:
    fields: Any = UnknownFieldSet(empty_pb2.Empty.FromString(message))
    return [field.data for field in fields if field.field_number == number]
