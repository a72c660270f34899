"""The roots of the clients' errors and the library's, and the one error that belongs to both."""


class FecError(Exception):
    """Any error of a client.

    `reason` is the server's stable name for the cause, or "" if the server did not give one.
    """

    def __init__(self, message: str = "", reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class CodingError(ValueError):
    """Any error of the library. It is mostly bad input, and the message names the cause."""


class UncorrectableError(FecError, CodingError):
    """What was asked for is damaged beyond repair."""
