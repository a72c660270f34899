"""Refusals, with the status and the stable reason that each has on the wire."""

from enum import Enum

import grpc

from fecd.coding import CodingError, LimitError, UnknownCodeError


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
