"""`fecd field`."""

import click

from fecd.cli.display import print_json, print_table
from fecd.cli.options import json_option, shared
from fecd.coding import field_table
from fecd.coding.notation import parse_polynomial


@click.command()
@click.argument("m", type=int)
@click.option(
    "--polynomial",
    metavar="P",
    help="A primitive one, such as 0x13 or 'x^4 + x + 1'. By default, MATLAB's.",
)
@json_option
def field(m: int, polynomial: str | None) -> None:
    """Print GF(2^M): each power of a primitive element a, its vector, and its minimal polynomial.

    A vector has the highest power of a at its left. M is from 2 to 16.
    """
    table = field_table(m, parse_polynomial(polynomial) if polynomial else 0)
    if shared("json"):
        print_json(table)
        return
    click.echo(f"GF(2^{m}), where a is a root of {table[2].minimal_polynomial}\n")
    rows = [
        ("0" if e.power is None else f"a^{e.power}", e.vector, e.value, e.minimal_polynomial)
        for e in table
    ]
    print_table(["element", "vector", "value", "minimal polynomial"], rows)
