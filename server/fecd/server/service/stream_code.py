"""Which version of which code a stream of frames uses, from one message to the next."""

import math
import time
from typing import Any

from fecd.hosting import StreamExpiredError
from fecd.server.service.entries import Entry
from fecd.server.service.resources import Resources
from fecd.v1 import frames_pb2 as pb

_STREAM_AGE_FACTOR = 1.2  # past the connection's own end, which gRPC varies by a tenth
# Clients that predate `follow_name` resume with the fingerprint that they were last sent. With this
# after it, we can tell that from a version that their user chose.
_FOLLOW_MARK = "+"


class StreamCode:
    """One stream's code. It follows a registered name to each new version, unless it is pinned."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._code = ""
        self._fingerprint = ""
        self._is_pinned = False
        self._needs_mark = False
        self._fingerprint_sent = ""
        self._entry: Entry | None = None
        self._expiry = math.inf

    async def admit(self, request: Any, frames: int) -> Entry:
        """Checks a message, and gives its code. One that names none keeps that of the message before."""
        if self._resources.settings.max_connection_age:
            self._check_age()
        if frames > 1:
            self._resources.check_frame_count(frames)
        if request.code or request.fingerprint:
            self._choose(request)
        elif self._entry and not self._entry.row:
            return self._entry  # only a registered code can change
        self._entry = await self._resolve()
        self._fingerprint = self._entry.code.fingerprint
        return self._entry

    def new_fingerprint(self) -> str:
        """The fingerprint for a response, or the empty string if the client already has it."""
        if self._fingerprint == self._fingerprint_sent:
            return ""
        self._fingerprint_sent = self._fingerprint
        is_marked = self._needs_mark and self._entry and self._entry.was_replaced
        return self._fingerprint + _FOLLOW_MARK if is_marked else self._fingerprint

    def _check_age(self) -> None:
        """Ends an old stream. Its client resumes, and so is balanced afresh."""
        age = self._resources.settings.max_connection_age
        if self._entry is None:
            self._expiry = time.monotonic() + _STREAM_AGE_FACTOR * age
        elif time.monotonic() > self._expiry:
            raise StreamExpiredError(
                f"the stream is older than max_connection_age, {age:g} s; resume it"
            )

    def _choose(self, request: Any) -> None:
        given = request.fingerprint
        self._code = request.code or self._code
        self._fingerprint = given.removesuffix(_FOLLOW_MARK)
        knows_versions = request.HasField("follow_name")
        follows = request.follow_name or given.endswith(_FOLLOW_MARK)
        if not knows_versions and self._entry is None:
            follows |= _resumes_checked_decoding(request)
        self._is_pinned = bool(given) and not follows
        self._needs_mark = not (self._is_pinned or knows_versions)

    async def _resolve(self) -> Entry:
        newest = await self._resources.registry.resolve(self._code)
        if self._is_pinned:
            return newest.version(self._fingerprint, self._code)
        if self._fingerprint and not newest.was_replaced:
            # This refuses a name that was deleted, and then given to another code.
            newest.version(self._fingerprint, self._code)
        return newest


def _resumes_checked_decoding(request: Any) -> bool:
    """Whether an earlier client may be resuming from before the code was first replaced.

    Its fingerprint then has no mark. Following the name is safe even if it was its user's own, since
    the CRC decides.
    """
    is_decoding = isinstance(request, pb.DecodeStreamRequest)
    return is_decoding and request.first_id > 0 and not request.framing.raw
