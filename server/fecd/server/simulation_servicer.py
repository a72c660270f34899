"""Simulate and SimulateGroups."""

import itertools
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from fecd.channel import Estimate, GroupPoint, GroupSimulation, Point, Run, Simulation, choose_seed
from fecd.coding import CodingError
from fecd.coding.checks import check_limit
from fecd.server.capacity import check_cost
from fecd.server.gate import Context
from fecd.server.resources import Resources
from fecd.v1 import channel_pb2 as pb

MAX_POINTS = 1000
_PROGRESS_SECONDS = 0.2


class SimulationServicer:
    """Every point of a sweep is checked before any is run."""

    def __init__(self, resources: Resources) -> None:
        self._shared = resources

    async def Simulate(self, request: pb.SimulateRequest, context: Context) -> AsyncIterator[pb.SimulateResponse]:
        shared, seed = self._shared, choose_seed(request.seed if request.HasField("seed") else None)
        with shared.simulations:
            if not request.codes:
                raise CodingError("a simulation needs at least one code")
            decoders, values = request.decoders or ["bounded"], _values(request.values)
            self._check_size(
                len(request.codes) * len(decoders) * len(values), "bits", request.max_bits or Point.max_bits
            )
            options = _given(request, "frame_size", "interleave", "target_errors", "max_bits")
            codes = [(name, (await shared.registry.resolve(name)).code) for name in request.codes]
            grid = itertools.product(codes, decoders, values)
            points = await shared.lanes.algebra.run(
                lambda: [(name, Point(code, decoder, request.model, x, **options)) for (name, code), decoder, x in grid]
            )
            for index, (name, point) in enumerate(points):
                tables = await shared.tables(point.code, point.mode)
                run = await shared.lanes.simulations.run(partial(Simulation, point, shared.kernel, tables, seed, index))
                check_cost(run.nanoseconds_per_bit * point.frame_bits)
                async for report in self._reports(run, index, len(points)):
                    yield pb.SimulateResponse(code=name, seed=seed, **report)

    async def SimulateGroups(
        self, request: pb.SimulateGroupsRequest, context: Context
    ) -> AsyncIterator[pb.SimulateGroupsResponse]:
        shared, seed = self._shared, choose_seed(request.seed if request.HasField("seed") else None)
        with shared.simulations:
            if not request.groups:
                raise CodingError("a simulation needs at least one group")
            values = _values(request.values)
            self._check_size(
                len(request.groups) * len(values), "datagrams", request.max_datagrams or GroupPoint.max_datagrams
            )
            options = _given(request, "depth", "target_errors", "max_datagrams")
            points = await shared.lanes.algebra.run(
                lambda: [GroupPoint(group, request.model, x, **options) for group in request.groups for x in values]
            )
            for index, point in enumerate(points):
                run = await shared.lanes.simulations.run(partial(GroupSimulation, point, seed, index))
                async for report in self._reports(run, index, len(points)):
                    yield pb.SimulateGroupsResponse(seed=seed, **report)

    def _check_size(self, points: int, unit: str, each: int) -> None:
        check_limit("the number of points in the sweep", points, MAX_POINTS)
        budget = f"the sweep's budget in {unit} ({points} points times max_{unit})"
        check_limit(budget, points * each, self._shared.settings.max_simulation_bits)

    async def _reports(self, run: Run, index: int, points: int) -> AsyncIterator[dict[str, Any]]:
        while run.progress < 1:
            report = await self._shared.lanes.simulations.run(partial(_advance, run))
            yield {**report, "progress": (index + run.progress) / points}


def _values(given: Sequence[float]) -> list[float | None]:
    return [*given] or [None]


def _given(request: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(request, name) for name in names if getattr(request, name)}


def _advance(run: Run) -> dict[str, Any]:
    until = time.monotonic() + _PROGRESS_SECONDS
    run.step()
    while run.progress < 1 and time.monotonic() < until:
        run.step()
    return {name: asdict(value) if isinstance(value, Estimate) else value for name, value in run.report().items()}
