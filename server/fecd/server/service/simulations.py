"""Simulate and SimulateGroups."""

import itertools
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from fecd.channel import (
    MOST_GROUP_DATAGRAMS,
    Estimate,
    GroupPoint,
    Point,
    Run,
    Simulation,
    choose_seed,
)
from fecd.coding import CodingError
from fecd.coding.checks import check_limit
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import check_cost
from fecd.server.service.resources import Resources
from fecd.v1 import channel_pb2 as pb

MAX_POINTS = 1000
_PROGRESS_SECONDS = 0.2


class SimulationCalls:
    """The calls that run sweeps. Every point of a sweep is checked before any is run."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._lanes = resources.lanes

    async def simulate(
        self, request: pb.SimulateRequest, caller: Caller
    ) -> AsyncIterator[pb.SimulateResponse]:
        """Reports on each code, decoder and value in turn."""
        seed = _seed(request)
        with self._resources.simulations:
            points = await self._code_points(request)
            for index, (name, point) in enumerate(points):
                tables = await self._resources.tables(point.code, point.mode)
                start = partial(Simulation, point, self._resources.kernel, tables, seed, index)
                run = await self._lanes.simulations.run(start)
                check_cost(run.nanoseconds_per_bit * point.frame_bits)
                async for report in self._reports(run, index, len(points)):
                    yield pb.SimulateResponse(code=name, seed=seed, **report)

    async def simulate_groups(
        self, request: pb.SimulateGroupsRequest, caller: Caller
    ) -> AsyncIterator[pb.SimulateGroupsResponse]:
        """Reports on each packet group and value in turn."""
        seed = _seed(request)
        with self._resources.simulations:
            points = await self._group_points(request)
            for index, point in enumerate(points):
                run = await self._lanes.simulations.run(partial(point.start, seed, index))
                async for report in self._reports(run, index, len(points)):
                    yield pb.SimulateGroupsResponse(seed=seed, **report)

    async def _code_points(self, request: pb.SimulateRequest) -> list[tuple[str, Point]]:
        if not request.codes:
            raise CodingError("a simulation needs at least one code")
        decoders = request.decoders or ["bounded"]
        values = _values(request.values)
        count = len(request.codes) * len(decoders) * len(values)
        self._check_size(count, "bits", request.max_bits or Point.max_bits)
        options = _given(request, "frame_size", "interleave", "target_errors", "max_bits")
        entries = {name: await self._resources.registry.resolve(name) for name in request.codes}

        def make_points() -> list[tuple[str, Point]]:
            return [
                (name, Point(entries[name].code, decoder, request.model, value, **options))
                for name, decoder, value in itertools.product(request.codes, decoders, values)
            ]

        return await self._lanes.algebra.run(make_points)

    async def _group_points(self, request: pb.SimulateGroupsRequest) -> list[GroupPoint]:
        if not request.groups:
            raise CodingError("a simulation needs at least one group")
        values = _values(request.values)
        count = len(request.groups) * len(values)
        trace = request.trace
        self._check_size(
            count, "datagrams", request.max_datagrams or len(trace) or MOST_GROUP_DATAGRAMS
        )
        options = _given(request, "depth", "target_errors", "max_datagrams")

        def make_points() -> list[GroupPoint]:
            return [
                GroupPoint(group, request.model, value, trace=trace, **options)
                for group, value in itertools.product(request.groups, values)
            ]

        return await self._lanes.algebra.run(make_points)

    def _check_size(self, points: int, unit: str, each: int) -> None:
        check_limit("the number of points in the sweep", points, MAX_POINTS)
        budget = f"the sweep's budget in {unit} ({points} points times max_{unit})"
        check_limit(budget, points * each, self._resources.settings.max_simulation_bits)

    async def _reports(self, run: Run, index: int, points: int) -> AsyncIterator[dict[str, Any]]:
        while run.progress < 1:
            report = await self._lanes.simulations.run(partial(_advance, run))
            yield {**report, "progress": (index + run.progress) / points}


def _seed(request: pb.SimulateRequest | pb.SimulateGroupsRequest) -> int:
    return choose_seed(request.seed if request.HasField("seed") else None)


def _values(given: Sequence[float]) -> list[float | None]:
    """A sweep with no values has one point."""
    return [*given] or [None]


def _given(request: Any, *names: str) -> dict[str, Any]:
    """Those of the fields that are not zero. The others keep their defaults."""
    return {name: getattr(request, name) for name in names if getattr(request, name)}


def _advance(run: Run) -> dict[str, Any]:
    """Runs until the next report is due, and returns that report's fields."""
    until = time.monotonic() + _PROGRESS_SECONDS
    run.step()
    while run.progress < 1 and time.monotonic() < until:
        run.step()
    return {
        name: asdict(value) if isinstance(value, Estimate) else value
        for name, value in run.report().items()
    }
