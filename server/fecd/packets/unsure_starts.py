"""Finds the first packet of a session that a receiver may rebuild, ask for, or count as lost.

A receiver may be a restart, and the one before it may have delivered a session's earlier packets.
So it takes on only packets that were sent after it started. It has two proofs of that:

1. A packet's own datagram arrives. That packet, and all later ones, are new.
2. The sender answers a `StartQuery`, and names the first packet that is new.

Almost always packet 0 arrives first, and there is nothing to ask. Otherwise the session's datagrams
wait here for an answer. If none comes, the first proof stands alone. Time limits only that wait.
"""

import math
import secrets
from dataclasses import dataclass, field
from typing import NamedTuple

from fecd.packets.controls import StartAnswer, StartQuery
from fecd.packets.receiver import MAX_SESSIONS
from fecd.packets.schemes import ENTRY_BYTES
from fecd.packets.wire import SEQUENCE_NUMBERS, SESSION_BYTES, Fields

_QUERIES = 5  # for each session, in case some are lost
_QUERY_SECONDS = 0.025  # between them
_LONGEST_WAIT_SECONDS = 1.0
_MAX_WAITING_BYTES = 4 << 20


class Arrival(NamedTuple):
    """A datagram, and when it came."""

    time: float
    fields: Fields


@dataclass
class WaitingSession:
    """A session whose datagrams wait for its start to be known."""

    name: bytes
    waits_until: float
    query_at: float
    queries_left: int = _QUERIES
    start: int | None = None  # the first packet that is proved to be new
    arrivals: list[Arrival] = field(default_factory=list)
    size: int = 0  # of the arrivals, in bytes

    def note_new(self, number: int) -> None:
        """Learns that the packets from this one on were sent after the receiver started."""
        self.start = number if self.start is None else min(self.start, number)


class UnsureStarts:
    """The sessions that wait. Call `take_queries` and `take_settled` at the time `due`."""

    def __init__(self) -> None:
        self.started_at = math.inf  # when this receiver could first hear, or any later time
        self._nonce = secrets.token_bytes(SESSION_BYTES)
        self._waiting: dict[bytes, WaitingSession] = {}  # the oldest first

    def __contains__(self, name: bytes) -> bool:
        return name in self._waiting

    @property
    def held_packets(self) -> int:
        """How many packets wait."""
        sessions = self._waiting.values()
        return sum(not each.fields.row for session in sessions for each in session.arrivals)

    @property
    def due(self) -> float:
        """When the next query goes or the next wait ends, or infinity."""
        if not self._waiting:
            return math.inf
        return min(min(each.waits_until, each.query_at) for each in self._waiting.values())

    def add(self, name: bytes, fields: Fields, now: float, hold: float) -> None:
        """Takes a datagram of a session that has not begun. A packet waits at most `hold`."""
        if name not in self._waiting:
            self._waiting[name] = WaitingSession(name, now + _LONGEST_WAIT_SECONDS, query_at=now)
        session = self._waiting[name]
        session.arrivals.append(Arrival(now, fields))
        session.size += len(fields.body) + 2 * ENTRY_BYTES
        if not fields.row:
            session.note_new(fields.number)
            longest_wait = hold if fields.number else 0  # nothing comes before packet 0
            session.waits_until = min(session.waits_until, now + longest_wait)

        if len(self._waiting) > MAX_SESSIONS:
            next(iter(self._waiting.values())).waits_until = now
        if sum(each.size for each in self._waiting.values()) > _MAX_WAITING_BYTES:
            max(self._waiting.values(), key=lambda each: each.size).waits_until = now

    def take_answer(self, answer: StartAnswer) -> None:
        """Ends a session's wait, unless the answer was meant for another receiver."""
        session = self._waiting.get(answer.session)
        if session and answer.nonce == self._nonce:
            session.note_new(answer.first_new)
            session.waits_until = -math.inf

    def take_queries(self, now: float) -> list[StartQuery]:
        """The queries that are due."""
        queries = []
        for session in self._waiting.values():
            if now >= session.query_at:
                uptime_ms = int(1000 * max(now - self.started_at, 0))
                uptime_ms = min(uptime_ms, SEQUENCE_NUMBERS - 1)
                queries.append(StartQuery(session.name, self._nonce, uptime_ms))
                session.queries_left -= 1
                session.query_at = now + _QUERY_SECONDS if session.queries_left else math.inf
        return queries

    def take_settled(self, now: float) -> list[WaitingSession]:
        """The sessions whose wait is over. One that has had only parity, and no answer, has no start."""
        settled = [each for each in self._waiting.values() if each.waits_until <= now]
        for session in settled:
            del self._waiting[session.name]
        return settled
