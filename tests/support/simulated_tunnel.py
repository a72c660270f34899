"""Both ends of a tunnel and a link between them, on a clock of its own, with no socket and no
sleep.
"""

import heapq
import itertools
import math
import random
from functools import partial

from fecd.health import Judge
from fecd.metrics import live_counts
from fecd.net.tunnel.entry_end import EntryEnd
from fecd.net.tunnel.exit_end import ExitEnd
from fecd.net.tunnel.settings import EndSettings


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
    With `spread`, each datagram is up to so much later still, and others may overtake it.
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
        spread=0.0,
        seed=1,
    ):
        self.loss, self.delay, self.jitter, self.rate, self.queue = loss, delay, jitter, rate, queue
        self.spread = spread
        self.drops = lambda datagram: False
        self.drops_on_way_back = lambda datagram: False
        self.echoes = False  # whether the service sends each packet back
        self.paths = ["home"]
        self.now = 0.0
        self.on_the_wire = []  # (time, datagram, seconds in the queue)
        self.delivered = []  # (time, packet)
        self.replies = []  # (origin, datagram)
        self.echoed = []  # the packets that came back to the application
        self.flows = []
        self._judges = {}
        self._rng = random.Random(seed)
        self._events = []
        self._order = itertools.count()
        self._line_free_at = self._last_arrival = 0.0
        self._near_options, self._far_options = near or {}, far or {}
        self._near_up_at = self._far_up_at = 0.0
        self.restart_near()
        self.restart_far()
        self._on_tick()

    def restart_near(self, down=0.0):
        """The new end hears nothing for `down` seconds."""
        self.near_settings = EndSettings(**self._near_options)
        application = FakePort(lambda packet, _: self.echoed.append(packet))
        self.near = EntryEnd(self.near_settings, application, FakePort(self._outwards))
        self._near_up_at = self.now + down
        self.near.on_tick(self._near_up_at)

    def restart_far(self, down=0.0):
        """The new end hears nothing for `down` seconds."""
        self.far_settings = EndSettings(**self._far_options)
        self.far = ExitEnd(self.far_settings, FakePort(self._back), self._open_upstream)
        self._far_up_at = self.now + down
        self.far.on_tick(self._far_up_at)

    def verdicts(self, seconds, each_second=lambda: None):
        """Each end's health at each second. `each_second` may send packets, and waits no longer."""
        found = []
        for _ in range(seconds):
            until = self.now + 1
            each_second()
            self.wait(max(until - self.now, 0))
            found.append([self._verdict(each) for each in (self.near_settings, self.far_settings)])
        return found

    def _verdict(self, settings):
        registry = settings.metrics.registry
        counts = live_counts(registry.collect())
        judge = self._judges.setdefault(registry, Judge())
        return judge.verdict(counts["sections"], self.now, gauges=counts["gauges"])

    def metric(self, end, name, **labels):
        settings = self.near_settings if end == "in" else self.far_settings
        return settings.metrics.registry.get_sample_value(name, labels)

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
        if self.now >= self._near_up_at:
            self.near.on_tick(self.now)
        if self.now >= self._far_up_at:
            self.far.on_tick(self.now)
        self._at(self.now + 0.25, self._on_tick)

    def _open_upstream(self, flow):
        self.flows.append(flow)
        far = self.far

        def echo(packet):
            if far is self.far:
                far.from_upstream(flow, [packet], self.now)

        def serve(packet, _):
            self.delivered.append((self.now, packet))
            if self.echoes:
                self._at(self.now, lambda: echo(packet))

        return FakePort(serve)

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
            self._at(self._spread(self._last_arrival), partial(self._reach_far, path, datagram))

    def _back(self, datagram, origin):
        self.replies.append((origin, datagram))
        if self._rng.random() >= self.loss and not self.drops_on_way_back(datagram):
            self._at(self._spread(self.now + self._travel()), partial(self._reach_near, datagram))

    def _spread(self, time):
        return time + self._rng.uniform(0, self.spread) if self.spread else time

    def _reach_far(self, path, datagram):
        if self.now >= self._far_up_at:
            self.far.from_link(path, [datagram], self.now)

    def _reach_near(self, datagram):
        if self.now >= self._near_up_at:
            self.near.from_link("peer", [datagram], self.now)
