"""A seed gives the same figures, however a sweep's points are spread."""

import dataclasses

import pytest

from fecd.server import embedded
from fecd.values import FecError
from tests.support.processes import scrape

SWEEP = {"values": [0.02, 0.05, 0.1], "max_bits": 200_000, "seed": 7}


def finished(reports):
    points = [point for point in reports if point.done]
    assert points[-1].progress == 1 > points[-2].progress
    return [dataclasses.replace(point, progress=0) for point in points]


def test_threads_and_servers_change_no_figure(connect):
    with (
        embedded(simulation_threads=1, metrics="127.0.0.1:0") as first,
        embedded(simulation_threads=4, metrics="127.0.0.1:0") as second,
    ):
        clients = [connect(addresses) for addresses in (first, second, [first, second])]
        codes = [
            finished(fec.simulate(["hamming-7-4", "golay-24-12"], "bsc(x)", **SWEEP))
            for fec in clients
        ]
        groups = [
            finished(fec.simulate_groups("4+1", "loss(x)", values=[0.1, 0.2, 0.3], seed=7))
            for fec in clients
        ]
        calls = [
            scrape(each.metrics)("grpc_server_started_total", grpc_method="Simulate")
            for each in (first, second)
        ]
        assert (
            len(
                {
                    point.seed
                    for point in clients[2].simulate("hamming-7-4", "bsc(x)", values=[0.1, 0.2])
                }
            )
            == 1
        )
        with pytest.raises(FecError, match="at least one code"):
            list(clients[2].simulate([], "bsc(0.1)"))

    assert codes[0] == codes[1] == codes[2] and groups[0] == groups[1] == groups[2]
    assert ([point.value for point in codes[2]], calls) == ([0.02, 0.05, 0.1] * 2, [2, 2])
