"""When a call is tried again, and on which server."""

import math
import random
import time
from typing import Any

from fecd.client.addresses import proxy_hint
from fecd.client.connection import Connection, link_metadata
from fecd.client.errors import ConnectionLostError, UnavailableError, from_rpc
from fecd.values import FecError

# A server that never answered is more likely a wrong address than a restart.
_RETRIES_BEFORE_CONTACT = 3
_USUAL_RETRY_SECONDS = 30
_FIRST_PAUSE_SECONDS = 0.025
_MAX_PAUSE_SECONDS = 1
_MAX_DOUBLINGS = 10


class Attempts:
    """One call's tries: each server in turn, then a growing pause, a bounded number of times."""

    def __init__(self, connection: Connection, *, timed: bool, link: str | None = None) -> None:
        """A `timed` call must end within the client's timeout. A stream has no such limit."""
        self._connection = connection
        self._turn = next(connection._turns)
        self._metadata = connection._metadata
        if link is not None:
            self._metadata = connection._token_metadata + link_metadata(link)
        self._failures = 0
        self._failing_since = 0.0
        self._deadline = None
        if timed and connection._timeout is not None:
            self._deadline = time.monotonic() + connection._timeout
        self._stream: Any = None
        self._cancelled = False
        self.may_have_arrived = False  # whether a try that failed could have reached a server
        self.can_move = connection._has_alternatives
        self.patience = connection._patience

    def start(self, method: str, *request: Any) -> Any:
        """Makes the call, and returns whatever gRPC does."""
        return self._next_method(method)(*request, **self._options())

    def start_in_background(self, method: str, request: Any) -> Any:
        """Makes a call that has one response, and returns its future."""
        stub_method = self._next_method(method)
        return self._connection._start_in_background(stub_method, request, **self._options())

    def start_stream(self, method: str, *request: Any) -> Any:
        """Makes a call that `cancel` can end."""
        self._stream = self.start(method, *request)
        if self._cancelled:
            self._stream.cancel()
        return self._stream

    def cancel(self) -> None:
        """Ends the stream, and refuses further tries. Any thread may call it."""
        self._cancelled = True
        if self._stream is not None:
            self._stream.cancel()

    def should_move(self) -> bool:
        """Whether to give up on this try. Ask after each `patience` seconds with no answer."""
        return not self._connection._closed and self._replicas.should_leave(self._replica)

    def silence(self) -> ConnectionLostError:
        """The failure of a try that was given up on."""
        return ConnectionLostError(f"the server at {self._replica.address} stopped answering")

    def succeeded(self) -> None:
        """Notes an answer, after which the tries are counted afresh."""
        self._failures = 0
        self._connection._contacted = True

    def failed(self, failure: Exception, *, resumable: bool = True) -> float:
        """The seconds to wait before the next try. Raises where another try is no use."""
        address = self._replica.address
        error = failure if isinstance(failure, FecError) else from_rpc(failure, address)
        if not isinstance(error, ConnectionLostError):
            raise error from None
        if not resumable:
            message = f"the stream broke, and it has state, so it cannot resume: {error}"
            raise UnavailableError(message) from None
        self.may_have_arrived |= error.may_have_arrived
        self._turn += 1
        if not self._failures:
            self._failing_since = time.monotonic()
        self._failures += 1
        rounds, tried_this_round = divmod(self._failures, len(self._connection._addresses))
        pause = 0 if tried_this_round else _pause_after(rounds)
        if self._is_out_of_patience(rounds) or self._would_pass_deadline(pause):
            raise UnavailableError(f"{error}{proxy_hint(address)}") from None
        return pause

    def _next_method(self, name: str) -> Any:
        if self._connection._closed:
            raise FecError("the client is closed")
        if self._cancelled:
            raise FecError("the stream is closed")
        self._replicas = self._connection._replicas()
        self._replica = self._replicas.pick(self._turn)
        return getattr(self._replica.stub, name)

    def _options(self) -> dict[str, Any]:
        timeout = None if self._deadline is None else self._deadline - time.monotonic()
        return {"timeout": timeout, "metadata": self._metadata}

    def _is_out_of_patience(self, rounds: int) -> bool:
        most_rounds = self._connection._retries
        seconds = self._connection._retry_seconds
        if seconds is None and not self._connection._contacted:
            return rounds > min(
                _RETRIES_BEFORE_CONTACT, math.inf if most_rounds is None else most_rounds
            )
        if most_rounds is None and seconds is None:
            seconds = _USUAL_RETRY_SECONDS
        if most_rounds is not None and rounds > most_rounds:
            return True
        return (
            seconds is not None and rounds > 0 and time.monotonic() - self._failing_since >= seconds
        )

    def _would_pass_deadline(self, pause: float) -> bool:
        return self._deadline is not None and time.monotonic() + pause > self._deadline


def _pause_after(rounds: int) -> float:
    doubled: float = _FIRST_PAUSE_SECONDS * 2 ** min(rounds, _MAX_DOUBLINGS)
    jitter = random.uniform(0.8, 1.2)
    return min(doubled, _MAX_PAUSE_SECONDS) * jitter
