"""Both ends of a tunnel and a link between them, on a clock of its own, with no socket and no
sleep.
"""

import heapq
import itertools
import math
import random

from fecd.net.tunnel.entry_end import EntryEnd
from fecd.net.tunnel.exit_end import ExitEnd
from fecd.net.tunnel.plan import Plan


class FakePort:
    def __init__(self, take):
        self._take = take

    def send(self, datagrams, origin=None, skip=0):
        for datagram in datagrams:
            self._take(datagram[skip:], origin)

    def close(self, cause):
        pass


class SimulatedTunnel:
    """The way out has a line of `rate` bits a second, behind a queue of `queue` seconds.

    `drops` may lose chosen datagrams, and `paths` names the origins by which each one arrives.
    """

    def __init__(
        self,
        near=None,
        far=None,
        *,
        loss=0.0,
        delay=0.01,
        jitter=0.0,
        rate=math.inf,
        queue=0.05,
        seed=1,
    ):
        self.loss, self.delay, self.jitter, self.rate, self.queue = loss, delay, jitter, rate, queue
        self.drops = lambda datagram: False
        self.paths = ["home"]
        self.now = 0.0
        self.on_the_wire = []  # (time, datagram, seconds in the queue)
        self.delivered = []  # (time, packet)
        self.replies = []  # (origin, datagram)
        self.flows = []
        self._rng = random.Random(seed)
        self._events = []
        self._order = itertools.count()
        self._line_free_at = self._last_arrival = 0.0
        self.near_plan, self._far_options = Plan(**near or {}), far or {}
        self.near = EntryEnd(self.near_plan, FakePort(lambda *_: None), FakePort(self._outwards))
        self.restart_far()
        self._on_tick()

    def restart_far(self):
        self.far_plan = Plan(**self._far_options)
        self.far = ExitEnd(self.far_plan, FakePort(self._back), self._open_upstream)

    def metric(self, end, name, **labels):
        plan = self.near_plan if end == "in" else self.far_plan
        return plan.metrics.registry.get_sample_value(name, labels)

    def send(self, packets):
        self.near.from_sender("application", packets, self.now)

    def stream(self, seconds, per_second, size=1200, burst=1):
        """Sends packets that start with a rising number, and returns them."""
        sent = []
        for _ in range(round(seconds * per_second / burst)):
            packets = [next(self._order).to_bytes(4).ljust(size) for _ in range(burst)]
            self.send(packets)
            sent += packets
            self.wait(burst / per_second)
        return sent

    def wait(self, seconds):
        until = self.now + seconds
        while True:
            due = min(self._events[0][0], self.near.due, self.far.due)
            if due > until:
                break
            self.now = max(self.now, due)
            if due == self._events[0][0]:
                heapq.heappop(self._events)[2]()
            else:
                self.near.on_deadline(self.now)
                self.far.on_deadline(self.now)
        self.now = until

    @property
    def packets(self):
        return [packet for _, packet in self.delivered]

    def _at(self, time, action):
        heapq.heappush(self._events, (time, next(self._order), action))

    def _on_tick(self):
        self.near.on_tick(self.now)
        self.far.on_tick(self.now)
        self._at(self.now + 0.25, self._on_tick)

    def _open_upstream(self, flow):
        self.flows.append(flow)
        return FakePort(lambda packet, _: self.delivered.append((self.now, packet)))

    def _travel(self):
        return self.delay + self._rng.uniform(-self.jitter, self.jitter)

    def _outwards(self, datagram, _):
        queued = max(self._line_free_at - self.now, 0)
        self.on_the_wire.append((self.now, datagram, queued))
        if queued > self.queue:
            return
        self._line_free_at = self.now + queued + 8 * (len(datagram) + 28) / self.rate
        if self.drops(datagram) or self._rng.random() < self.loss:
            return
        self._last_arrival = max(self._last_arrival, self._line_free_at + self._travel())
        for path in self.paths:
            self._at(
                self._last_arrival, lambda path=path: self.far.from_link(path, [datagram], self.now)
            )

    def _back(self, datagram, origin):
        self.replies.append((origin, datagram))
        if self._rng.random() >= self.loss:
            self._at(
                self.now + self._travel(), lambda: self.near.from_link("peer", [datagram], self.now)
            )
