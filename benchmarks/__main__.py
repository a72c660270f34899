"""Prints the tables of docs/performance.md."""

import importlib
import os

import click

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # every side gets one core
os.environ.setdefault("TQDM_DISABLE", "1")

USUAL = ("kernels", "peers", "algebraic", "packets", "tunnel", "service", "scale")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice([*USUAL, "soak", "chaos"]))
@click.option("--quick", is_flag=True, help="Only check that everything runs.")
def main(parts: tuple[str, ...], quick: bool) -> None:
    """Run PARTS, or all but soak and chaos, which take ten minutes each."""
    importlib.import_module("benchmarks.timing").Effort.quick = quick
    for part in parts or USUAL:
        importlib.import_module(f"benchmarks.{part}").run()


main()
