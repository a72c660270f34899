"""Two replicas of two workers behind the shipped balancer, while their parts are killed and frozen
at random.
"""

import contextlib
import random
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.timing import Effort, check, print_table
from fecd.client import Client
from tests.support.deployment import balancer, running_postgres
from tests.support.processes import frozen, is_running, serving, until

SEED = 1


class _Cluster:
    """Each fault heals before the next begins, but for workers, which their supervisor mends in its
    own time.
    """

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack, self._rng = stack, random.Random(SEED)
        self._postgres = stack.enter_context(running_postgres())
        self._flags = "--workers", 2, "--store", self._postgres.new_database(), "--drain-timeout", 1
        self.replicas = [stack.enter_context(serving(*self._flags)) for _ in range(2)]
        self.faults: Counter[str] = Counter()

    def torment(self, until_time: float) -> None:
        faults = [
            (verb, part)
            for verb in ("kill", "freeze", "restart")
            for part in ("worker", "replica", "database")
        ]
        while time.monotonic() < until_time:
            for verb, part in self._rng.sample(faults, len(faults)):
                if time.monotonic() < until_time:
                    getattr(self, f"_{part}")(
                        verb, self._rng.randrange(2), self._rng.uniform(1, 16)
                    )
                    self.faults[f"{verb} a {part}"] += 1
                    time.sleep(self._rng.uniform(0.5, 3))

    def _worker(self, verb: str, which: int, pause: float) -> None:
        worker = max(
            until(self.replicas[which].workers), key=lambda process: process.cpu_times().user
        )
        if verb == "freeze":
            with frozen(worker):
                time.sleep(pause)
        else:
            worker.kill() if verb == "kill" else worker.terminate()

    def _replica(self, verb: str, which: int, pause: float) -> None:
        replica = self.replicas[which]
        family = [replica, *replica.workers()]
        if verb == "freeze":
            with frozen(*family):
                time.sleep(pause)
            return
        replica.kill() if verb == "kill" else replica.terminate()
        until(lambda: not any(map(is_running, family)))
        self.replicas[which] = self._stack.enter_context(
            serving(*self._flags, "--listen", replica.address)
        )

    def _database(self, verb: str, which: int, pause: float) -> None:
        if verb == "freeze":
            with frozen(*self._postgres.processes()):
                time.sleep(pause)
            return
        self._postgres.stop()
        time.sleep(pause / 2 if verb == "kill" else 0)
        self._postgres.start()


def run() -> None:
    with contextlib.ExitStack() as stack:
        cluster = _Cluster(stack)
        address = stack.enter_context(balancer([replica.address for replica in cluster.replicas]))
        fec = stack.enter_context(Client(address, retries=60))
        fec.register_code("mine", spec=f"golay().extend().offset('{1:024b}')")
        # The first fault may be the database's, and a worker learns of a code at its next look.
        time.sleep(2)
        began = time.monotonic()
        torment = stack.enter_context(ThreadPoolExecutor(1)).submit(
            cluster.torment, began + (45 if Effort.quick else 600)
        )
        sent = received = wrong = 0

        def payloads() -> Iterator[bytes]:
            nonlocal sent
            while sent % 1000 or not torment.done():
                sent += 1
                yield sent.to_bytes(16)

        damaged = (
            bytes([frame[0] ^ 5]) + frame[1:] for frame in fec.encode_stream("mine", payloads())
        )
        for received, result in enumerate(fec.decode_stream("mine", damaged), 1):
            wrong += (int.from_bytes(result.payload), result.bits_corrected) != (received, 2)
        torment.result()
        row = [
            f"{time.monotonic() - began:.0f}",
            cluster.faults.total(),
            sent,
            sent - received,
            wrong,
        ]
    print_table("Chaos", ["seconds", "faults", "frames", "lost", "wrong or out of turn"], [row])
    check(sent == received > 0 and not wrong, "the chaos run")
