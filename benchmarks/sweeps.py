"""A sweep on every core, beside the same on one."""

from functools import partial

from benchmarks.timing import Effort, check, print_table, race
from fecd.client import Client
from tests.support.processes import serving


def _sweep(fec: Client, model: str, values: list[float]) -> list[object]:
    bits = 10**5 if Effort.quick else 10**7
    reports = fec.simulate(
        "golay-24-12", model, values=values, max_bits=bits, target_errors=10**9, seed=1
    )
    return [point.bit_errors for point in reports if point.done]


def run() -> None:
    rows = []
    with (
        serving("--store", ":memory:") as every_core,
        serving("--store", ":memory:", "--simulation-threads", 1) as one_core,
        Client(every_core.address) as ours,
        Client(one_core.address) as theirs,
    ):
        for model, values in (
            ("awgn(ebn0=x)", [2, 3, 4, 5, 6, 7]),
            ("bsc(x)", [0.01, 0.005, 0.002, 0.001] * 2),
        ):
            sides = [partial(_sweep, fec, model, values) for fec in (ours, theirs)]
            check(sides[0]() == sides[1](), "a sweep")
            result = race(*sides, 5)
            rows.append(
                [
                    f"`{model}`, {len(values)} points",
                    *(f"{time:.2f} s" for time in result[:2]),
                    result,
                ]
            )
    print_table("A sweep", ["`golay-24-12` on", "every core", "one core", "speed-up"], rows)
