"""Refusals, each with the stable reason and the status that it has on the wire."""

import logging
from enum import Enum, auto
from typing import Any, NamedTuple

from fecd.coding import CodingError, LimitError, UnknownCodeError

_MAX_MESSAGE_CHARACTERS = 1000

_log = logging.getLogger("fecd.server")


class Reason(Enum):
    """Why a call was refused. Programs rely on these names."""

    INVALID_INPUT = auto()
    LIMIT_EXCEEDED = auto()
    OVERLOADED = auto()
    CODE_NOT_FOUND = auto()
    CODE_EXISTS = auto()
    CODE_IS_BUILT_IN = auto()
    FINGERPRINT_MISMATCH = auto()
    STORE_UNAVAILABLE = auto()
    TOKEN_REJECTED = auto()
    ADMIN_REQUIRED = auto()
    INTERNAL = auto()
    ORIGIN_REFUSED = auto()
    NOT_THE_OWNER = auto()
    STORE_NEEDS_MIGRATION = auto()
    VERSION_IS_NEWEST = auto()
    CHANGED_MEANWHILE = auto()

    @property
    def status(self) -> str:
        """The name of its status code, which gRPC and Connect have in common."""
        return _STATUSES[self]


_STATUSES = {
    Reason.INVALID_INPUT: "INVALID_ARGUMENT",
    Reason.LIMIT_EXCEEDED: "RESOURCE_EXHAUSTED",
    Reason.OVERLOADED: "RESOURCE_EXHAUSTED",
    Reason.CODE_NOT_FOUND: "NOT_FOUND",
    Reason.CODE_EXISTS: "ALREADY_EXISTS",
    Reason.CODE_IS_BUILT_IN: "FAILED_PRECONDITION",
    Reason.FINGERPRINT_MISMATCH: "FAILED_PRECONDITION",
    Reason.STORE_UNAVAILABLE: "UNAVAILABLE",
    Reason.TOKEN_REJECTED: "UNAUTHENTICATED",
    Reason.ADMIN_REQUIRED: "PERMISSION_DENIED",
    Reason.INTERNAL: "INTERNAL",
    Reason.ORIGIN_REFUSED: "PERMISSION_DENIED",
    Reason.NOT_THE_OWNER: "PERMISSION_DENIED",
    Reason.STORE_NEEDS_MIGRATION: "FAILED_PRECONDITION",
    Reason.VERSION_IS_NEWEST: "FAILED_PRECONDITION",
    Reason.CHANGED_MEANWHILE: "ABORTED",
}


class RefusalError(Exception):
    """A refusal whose reason does not follow from the class of a library error."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reason, str(self))


class StreamExpiredError(Exception):
    """A stream that can resume has been open for long enough, and should move."""


class Refusal(NamedTuple):
    """What the caller is told. `reason` is empty where it should only resume elsewhere."""

    status: str
    reason: str
    message: str


def reason_for(error: Exception) -> Reason:
    """The reason to give for an error. All but refusals and bad input are our own fault."""
    if isinstance(error, RefusalError):
        return error.reason
    if isinstance(error, UnknownCodeError):
        return Reason.CODE_NOT_FOUND
    if isinstance(error, LimitError):
        return Reason.LIMIT_EXCEEDED
    if isinstance(error, CodingError):
        return Reason.INVALID_INPUT
    return Reason.INTERNAL


def refusal_for(error: Exception, method: str) -> Refusal:
    """The answer to a call that raised. Our own faults are logged, and their text is not shown."""
    message = str(error)[:_MAX_MESSAGE_CHARACTERS]
    if isinstance(error, StreamExpiredError):
        # With no reason of ours it reads as a lost connection, from which every client resumes.
        return Refusal("UNAVAILABLE", "", message)
    reason = reason_for(error)
    if reason is Reason.INTERNAL:
        _log.error("a call failed", exc_info=error, extra={"method": method})
        if not isinstance(error, RefusalError):
            message = "internal error; the server's log has the cause"
    return Refusal(reason.status, reason.name, message)
