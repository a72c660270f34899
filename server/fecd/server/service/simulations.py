"""Simulate and SimulateGroups."""

import contextlib
import itertools
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from functools import partial
from typing import Any

from fecd.channel import (
    MOST_GROUP_DATAGRAMS,
    GroupPoint,
    Point,
    Run,
    Simulation,
    choose_seed,
    read_values,
    split_codes,
)
from fecd.coding import CodingError
from fecd.coding.checks import check_limit
from fecd.server.service.caller import Caller
from fecd.server.service.capacity import check_cost
from fecd.server.service.resources import Resources
from fecd.server.service.sweeps import Report, StartPoint, run_sweep
from fecd.v1 import channel_pb2 as pb

MAX_POINTS = 1000
_MAX_TEXT = 16384


class SimulationCalls:
    """The calls that run sweeps. Every point of a sweep is checked before any is run."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._pools = resources.pools

    async def simulate(
        self, request: pb.SimulateRequest, caller: Caller
    ) -> AsyncIterator[pb.SimulateResponse]:
        """Reports on each code, decoder and value in turn."""
        seed = _seed(request)
        with self._resources.simulations:
            points = await self._code_points(request)

            async def start(place: int) -> Run:
                _, point = points[place]
                tables = await self._resources.tables(point.code, point.mode)
                make = partial(Simulation, point, self._resources.kernel, tables, seed, place)
                run = await self._pools.simulations.run(make)
                check_cost(run.nanoseconds_per_bit * point.frame_bits)
                return run

            async with self._sweep(request, len(points), start) as reports:
                async for place, report in reports:
                    shared = request.HasField("share")
                    yield pb.SimulateResponse(
                        code=points[place][0], seed=seed, shared=shared, **report
                    )

    async def simulate_groups(
        self, request: pb.SimulateGroupsRequest, caller: Caller
    ) -> AsyncIterator[pb.SimulateGroupsResponse]:
        """Reports on each packet group and value in turn."""
        seed = _seed(request)
        with self._resources.simulations:
            points = await self._group_points(request)

            async def start(place: int) -> Run:
                return await self._pools.simulations.run(partial(points[place].start, seed, place))

            async with self._sweep(request, len(points), start) as reports:
                async for _, report in reports:
                    yield pb.SimulateGroupsResponse(
                        seed=seed, shared=request.HasField("share"), **report
                    )

    async def _code_points(self, request: pb.SimulateRequest) -> list[tuple[str, Point]]:
        check_limit(
            "the length of the codes and values as text",
            len(request.codes_text + request.values_text),
            _MAX_TEXT,
        )
        request.codes.extend(split_codes(request.codes_text))
        request.values.extend(read_values(request.values_text))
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

        return await self._pools.algebra.run(make_points)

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

        return await self._pools.algebra.run(make_points)

    def _check_size(self, points: int, unit: str, each: int) -> None:
        check_limit("the number of points in the sweep", points, MAX_POINTS)
        budget = f"the sweep's budget in {unit} ({points} points times max_{unit})"
        check_limit(budget, points * each, self._resources.settings.max_simulation_bits)

    def _sweep(
        self, request: pb.SimulateRequest | pb.SimulateGroupsRequest, count: int, start: StartPoint
    ) -> contextlib.aclosing[AsyncGenerator[tuple[int, Report], None]]:
        places = range(count)
        if request.HasField("share"):
            if request.share.first >= request.share.step:
                raise CodingError("a share's first must be less than its step")
            places = places[request.share.first :: request.share.step]

        # Each point may ask for a large table, and only so many of those may be building.
        settings = self._resources.settings
        width = min(settings.threads_for_simulations, settings.max_table_builds)
        return contextlib.aclosing(run_sweep(places, start, self._pools.simulations, width))


def _seed(request: pb.SimulateRequest | pb.SimulateGroupsRequest) -> int:
    return choose_seed(request.seed if request.HasField("seed") else None)


def _values(given: Sequence[float]) -> list[float | None]:
    """The values to sweep over. A sweep with none has one point."""
    check_limit("the number of points in the sweep", len(given), MAX_POINTS)
    return [*given] or [None]


def _given(request: Any, *names: str) -> dict[str, Any]:
    """The named fields that are not zero, as keywords. The others keep their defaults."""
    return {name: getattr(request, name) for name in names if getattr(request, name)}
