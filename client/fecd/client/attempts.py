"""When a call is tried again, and on which server."""

import contextlib
import random
import time
from collections.abc import Generator
from typing import Any

from fecd.client.addresses import proxy_hint
from fecd.client.errors import ConnectionLostError, UnavailableError, from_rpc, tls_hint
from fecd.client.headers import Headers
from fecd.client.route import Route
from fecd.values import FecError

# A server that never answered is more likely a wrong address than a restart.
_RETRIES_BEFORE_CONTACT = 3
_USUAL_RETRY_SECONDS = 30
_FIRST_PAUSE_SECONDS = 0.025
_MAX_PAUSE_SECONDS = 1
_MAX_DOUBLINGS = 10


class Attempts:
    """One call's tries: each server in turn, then a growing pause, a bounded number of times."""

    def __init__(
        self, route: Route, *, deadline: float | None = None, link: str | None = None
    ) -> None:
        """`deadline` is when the call must end, by `time.monotonic`. A stream has none."""
        self.channels = route.channels
        self.may_have_arrived = False  # whether a try that failed could have reached a server
        self._route = route
        self._deadline = deadline
        self._turn = next(self.channels.turns)
        self._headers = route.headers(link)
        self._token_headers: Headers = ()  # of the present try
        self._has_renewed_token = False
        self._failures = 0
        self._failing_since = 0.0
        self._stream: Any = None
        self._cancelled = False

    def start(self, method: str, *request: Any) -> Any:
        """Makes the call, and returns whatever gRPC does."""
        return self._next_method(method)(*request, **self._options())

    def start_in_background(self, method: str, request: Any) -> Any:
        """Makes a call that has one response, and returns its future."""
        stub_method = self._next_method(method)
        return self.channels.start_in_background(stub_method, request, **self._options())

    def start_stream(self, method: str, *request: Any) -> Any:
        """Makes a call that `cancel` can end."""
        self._stream = self.start(method, *request)
        if self._cancelled:
            cancel_call(self._stream)
        return self._stream

    def cancel(self) -> None:
        """Ends the stream, and refuses further tries. Any thread may call it."""
        self._cancelled = True
        if self._stream is not None:
            cancel_call(self._stream)

    def should_move(self) -> bool:
        """Whether to give up on this try. Ask after each `silence_seconds` with no answer."""
        return not self.channels.is_closed and self._replicas.should_leave(self._replica)

    def silence(self) -> ConnectionLostError:
        """The failure of a try that was given up on."""
        return ConnectionLostError(f"the server at {self._replica.address} stopped answering")

    def succeeded(self) -> None:
        """Notes an answer, after which the tries are counted afresh."""
        self._failures = 0
        self._has_renewed_token = False
        self.channels.was_answered = True

    def failed(self, failure: Exception, *, resumable: bool = True) -> float:
        """The seconds to wait before the next try. Raises where another try is no use."""
        address = self._replica.address
        error = self.error_for(failure)
        if error.reason == "TOKEN_REJECTED" and not self._has_renewed_token:
            self._has_renewed_token = True
            if self._route.token.renew(self._token_headers):
                return 0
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
        rounds, tried_this_round = divmod(self._failures, len(self.channels.addresses))
        pause = 0 if tried_this_round else _pause_after(rounds)
        if self._has_tried_enough(rounds) or self._would_pass_deadline(pause):
            hint = "" if self.channels.was_answered else tls_hint(str(error), self.channels.has_tls)
            raise UnavailableError(f"{error}{hint}{proxy_hint(address)}") from None
        self.channels.retried += 1
        return pause

    def error_for(self, failure: Exception) -> FecError:
        """Our error for a failure of the present try."""
        if isinstance(failure, FecError):
            return failure
        return from_rpc(failure, self._replica.address)

    def _next_method(self, name: str) -> Any:
        if self.channels.is_closed:
            raise FecError("the client is closed")
        if self._cancelled:
            raise FecError("the stream is closed")
        self._replicas = self.channels.replicas()
        self._replica = self._replicas.pick(self._turn)
        return getattr(self._replica.stub, name)

    def _options(self) -> dict[str, Any]:
        self._token_headers = self._route.token.headers()
        timeout = None if self._deadline is None else self._deadline - time.monotonic()
        return {"timeout": timeout, "metadata": self._token_headers + self._headers}

    def _has_tried_enough(self, rounds: int) -> bool:
        most_rounds = self._route.retries
        seconds = self._route.retry_seconds
        if most_rounds is not None and rounds > most_rounds:
            return True
        if seconds is None and not self.channels.was_answered:
            return rounds > _RETRIES_BEFORE_CONTACT
        if seconds is None and most_rounds is None:
            seconds = _USUAL_RETRY_SECONDS
        failing_for = time.monotonic() - self._failing_since
        return seconds is not None and rounds > 0 and failing_for >= seconds

    def _would_pass_deadline(self, pause: float) -> bool:
        return self._deadline is not None and time.monotonic() + pause > self._deadline


def _pause_after(rounds: int) -> float:
    doubled: float = _FIRST_PAUSE_SECONDS * 2 ** min(rounds, _MAX_DOUBLINGS)
    jitter = random.uniform(0.8, 1.2)
    return min(doubled, _MAX_PAUSE_SECONDS) * jitter


def cancel_call(call: Any) -> None:
    """Ends a streaming call.

    OpenTelemetry gives a generator in place of a call that has one request. Closing that drops the
    call, which cancels it. If a thread is reading it, that thread closes it at the next response.
    """
    if isinstance(call, Generator):
        with contextlib.suppress(ValueError):
            call.close()
    else:
        call.cancel()
