"""Refusals, with the status and the stable reason that each has on the wire."""

import logging
from enum import Enum
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from fecd.coding import CodingError, LimitError, UnknownCodeError

_log = logging.getLogger("fecd.server")


class Reason(Enum):
    INVALID_INPUT = 1, grpc.StatusCode.INVALID_ARGUMENT
    LIMIT_EXCEEDED = 2, grpc.StatusCode.RESOURCE_EXHAUSTED
    OVERLOADED = 3, grpc.StatusCode.RESOURCE_EXHAUSTED
    CODE_NOT_FOUND = 4, grpc.StatusCode.NOT_FOUND
    CODE_EXISTS = 5, grpc.StatusCode.ALREADY_EXISTS
    CODE_IS_BUILT_IN = 6, grpc.StatusCode.FAILED_PRECONDITION
    FINGERPRINT_MISMATCH = 7, grpc.StatusCode.FAILED_PRECONDITION
    STORE_UNAVAILABLE = 8, grpc.StatusCode.UNAVAILABLE
    TOKEN_REJECTED = 9, grpc.StatusCode.UNAUTHENTICATED
    ADMIN_REQUIRED = 10, grpc.StatusCode.PERMISSION_DENIED
    INTERNAL = 11, grpc.StatusCode.INTERNAL

    @property
    def status(self) -> grpc.StatusCode:
        return self.value[1]


class RefusalError(Exception):
    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reason, str(self))


def reason_for(error: Exception) -> Reason:
    if isinstance(error, RefusalError):
        return error.reason
    if isinstance(error, UnknownCodeError):
        return Reason.CODE_NOT_FOUND
    if isinstance(error, LimitError):
        return Reason.LIMIT_EXCEEDED
    return Reason.INVALID_INPUT if isinstance(error, CodingError) else Reason.INTERNAL


class StreamExpiredError(Exception):
    """A stream that can resume has been open for long enough, and should move."""


def rich_status(error: Exception, method: str) -> Any:
    reason, message = reason_for(error), str(error)[:1000]
    if reason is Reason.INTERNAL:
        _log.error("a call failed", exc_info=error, extra={"method": method})
        message = message if hasattr(error, "reason") else "internal error; the server's log has the cause"
    status = status_pb2.Status(code=reason.status.value[0], message=message)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason.name, domain="fecd"))
    return rpc_status.to_status(status)
