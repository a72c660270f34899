from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from fecd.cli.connecting import connect
from fecd.cli.display import print_json, print_table, show
from fecd.cli.failures import CommandError
from fecd.cli.options import FILE_PATH, Chance, json_option, server_options, shared
from fecd.client import Analysis, Code
from fecd.coding import CodingError, read_matrix

_LARGEST_SHOWN = 128  # n, beyond which matrices need --full
_MATRICES = "generator", "parity_check", "offset", "spec", "burst_length"


@click.group()
@json_option
@server_options
def codes() -> None:
    """List, analyse, register and delete codes."""


@codes.command("list")
@click.argument("word", default="")
@json_option
@server_options
def list_(word: str) -> None:
    """List the built-in and registered codes, or those with WORD in their name or purpose."""
    with connect() as client:
        found = [code for code in client.list_codes() if word.lower() in f"{code.name} {code.purpose}".lower()]
    if shared("json"):
        print_json([{name: value for name, value in _facts(code).items() if name not in _MATRICES} for code in found])
        return
    rows = [
        (c.name, c.n, c.k, c.d, c.t, f"{c.rate:.3f}", "built in" if c.built_in else "registered", c.purpose)
        for c in found
    ]
    print_table(["name", "n", "k", "d", "t", "rate", "source", "for"], rows)
    if not rows:
        click.echo(f"no code has {word!r} in its name or purpose", err=True)


@codes.command("show")
@click.argument("code")
@click.option(
    "--bit-error-rate",
    "--ber",
    "rates",
    type=Chance(),
    multiple=True,
    metavar="P",
    help="Give the odds at P. May be repeated.",
)
@click.option("--full", is_flag=True, help=f"Show the matrices and weights even where n is over {_LARGEST_SHOWN}.")
@json_option
@server_options
def show_(code: str, rates: tuple[float, ...], full: bool) -> None:
    """Show the matrices of CODE, a name or a spec, and what it can do.

    \b
    fecd codes show golay-24-12
    fecd codes show 'hamming(4).shorten(3).extend()'
    """
    with connect() as client:
        analysis = client.analyze_code(code, bit_error_rates=rates)
    if shared("json"):
        print_json({**_facts(analysis.code), **{name: part for name, part in vars(analysis).items() if name != "code"}})
        return
    _print_overview(analysis, code)
    if analysis.code.spec:
        click.echo(f"\nDefined, with no matrix, as {analysis.code.spec}")
    elif full or analysis.code.n <= _LARGEST_SHOWN:
        _print_structure(analysis)
    else:
        click.echo("\nGive --full for the matrices and the weight distribution.")


@codes.command()
@click.argument("name")
@click.option("--generator", type=FILE_PATH, help="A file that holds G: digits, CSV, JSON, alist or a printout.")
@click.option("--parity-check", type=FILE_PATH, help="A file that holds H.")
@click.option("--spec", metavar="SPEC", help="A spec, such as 'bch(31, 21).extend()'.")
@click.option("--offset", metavar="BITS", help="n bits to add to every codeword, or a number in hex.")
@json_option
@server_options
def register(
    name: str, generator: Path | None, parity_check: Path | None, spec: str | None, offset: str | None
) -> None:
    """Store a code under NAME. With no --server, it goes in the registry in your data folder."""
    if bool(spec) == bool(generator or parity_check):
        raise click.UsageError("give --generator, --parity-check or --spec.")
    rows, checks = _read(generator), _read(parity_check)
    with connect() as client:
        code = client.register_code(
            name, generator=rows, parity_check=checks, spec=spec, offset=offset and "".join(offset.split())
        )
    if shared("json"):
        print_json(_facts(code))
    else:
        click.echo(
            f"registered {code.name}: n = {code.n}, k = {code.k}, d = {show(code.d)}, fingerprint {code.fingerprint}"
        )


@codes.command()
@click.argument("name")
@json_option
@server_options
def delete(name: str) -> None:
    """Remove a registered code. Files encoded with it still open."""
    with connect() as client:
        client.delete_code(name)
    if shared("json"):
        print_json({"deleted": name.lower()})
    else:
        click.echo(f"deleted {name.lower()}")


def _read(path: Path | None) -> list[str] | None:
    try:
        return read_matrix(path) if path else None
    except CodingError as error:
        raise CommandError(f"{path}: {error}") from None


def _facts(code: Code) -> dict[str, Any]:
    return {**asdict(code), "rate": code.rate}


def _print_overview(analysis: Analysis, asked: str) -> None:
    code = analysis.code
    leaders = analysis.coset_leader_weights
    overview = {
        "code": code.name or asked,
        **{name: text for name, text in (("for", code.purpose), ("words are written", code.notation)) if text},
        "n, k, d": f"{code.n}, {code.k}, {show(code.d)}",
        "rate": code.rate,
        **(
            {"symbols": f"{code.symbol_bits} bits each; n, k, d and weights count them"} if code.symbol_bits > 1 else {}
        ),
        "corrects": "nothing" if code.radius == 0 else f"errors of weight up to {code.radius or code.t}",
        "decoder": code.decoder or None,
        "burst mode": "nothing" if code.burst_length == 0 else code.burst_length and f"up to {code.burst_length} bits",
        "detects": code.d and f"errors of weight up to {code.d - 1}, when it corrects none",
        "perfect": analysis.perfect,
        "Hamming bound": f"t <= {analysis.hamming_bound}",
        "Singleton bound": f"d <= {analysis.singleton_bound}",
        "coset leaders": leaders and ", ".join(f"{count} of weight {weight}" for weight, count in enumerate(leaders)),
        "soft decoding": analysis.soft_method,
        "fingerprint": code.fingerprint,
    }
    print_table(None, overview.items())
    print_table(
        ["bit error rate", "undetected", "block error (bounded)", "block error (complete)"],
        [list(vars(chances).values()) for chances in analysis.error_probabilities],
        "Chances for one block on a binary symmetric channel",
    )


def _print_structure(analysis: Analysis) -> None:
    code = analysis.code
    matrices = {"Generator matrix G": code.generator, "Parity-check matrix H": code.parity_check}
    if analysis.systematic_generator != code.generator:
        matrices[f"Systematic form, on positions {analysis.information_positions}"] = analysis.systematic_generator
    if "1" in code.offset:
        matrices["Offset"] = [code.offset]
    for title, rows in matrices.items():
        click.echo("\n".join(["", title, *rows]))
    if weights := analysis.weight_distribution:
        print_table(["weight", "codewords"], [pair for pair in enumerate(weights) if pair[1]], "Weight distribution")
    else:
        click.echo("\nWeight distribution: unknown")
    if analysis.codewords:
        listed = [(f"{message:0{code.k}b}", word) for message, word in enumerate(analysis.codewords)]
        print_table(["message", "codeword"], listed, "Codewords")
    if analysis.cosets:
        print_table(["syndrome", "coset leader"], [(c.syndrome, c.leader) for c in analysis.cosets], "Syndrome table")
        if analysis.cosets[0].words:
            click.echo("\n".join(["", "Standard array", *(" ".join(coset.words) for coset in analysis.cosets)]))
