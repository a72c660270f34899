"""Prints the tables of docs/performance.md."""

import importlib
import os

import click

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # every side gets one core
os.environ.setdefault("TQDM_DISABLE", "1")

USUAL = (
    "kernels",
    "corners",
    "batches",
    "peers",
    "algebraic",
    "fading",
    "soft",
    "packets",
    "tunnel",
    "video",
    "requests",
    "rtp",
    "proxy",
    "serial",
    "firmware",
    "streams",
    "circuits",
    "service",
    "one_at_a_time",
    "scale",
    "sweeps",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*USUAL, "soak", "chaos", "serial_odds"]))
@click.option("--quick", is_flag=True, help="Only check that everything runs.")
@click.option(
    "--against", metavar="COMMIT", help="Also time fecd as it was at this commit, installed apart."
)
def main(parts: tuple[str, ...], quick: bool, against: str | None) -> None:
    """Run PARTS, or all but soak, chaos and serial_odds, which take ten minutes or more each."""
    effort = importlib.import_module("benchmarks.timing").Effort
    effort.quick = quick
    effort.other_python = against and str(
        importlib.import_module("tests.support.releases").python_of(against)
    )
    for part in parts or USUAL:
        importlib.import_module(f"benchmarks.{part}").run()


main()
