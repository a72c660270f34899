"""`fecd codes`."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fecd.cli.code_report import print_analysis
from fecd.cli.connecting import connect, find_code, local_store
from fecd.cli.display import print_json, print_table, show
from fecd.cli.lazy_group import LazyGroup
from fecd.cli.options import FILE_PATH, json_option, server_options, shared
from fecd.cli.value_types import Chance
from fecd.coding import BUILT_IN_NAMES, compare_codes
from fecd.coding.analysis import summarize_code
from fecd.coding.codes import built_in
from fecd.coding.notation import read_definitions

if TYPE_CHECKING:
    from fecd.client import Code

_MATRICES = "generator", "parity_check", "offset", "spec", "burst_length"


@click.group(
    cls=LazyGroup,
    lazy={
        "export": "fecd.cli.commands.export:export",
        "identify": "fecd.cli.commands.identify:identify_command",
        "backup": "fecd.cli.commands.backup:backup",
        "restore": "fecd.cli.commands.backup:restore",
    },
)
@json_option
@server_options
def codes() -> None:
    """List, analyse, compare, identify, export, register, delete and back up codes."""


@codes.command("list")
@click.argument("word", default="")
@json_option
@server_options
def list_(word: str) -> None:
    """List the built-in and registered codes, or those with WORD in their name or purpose."""
    every_code = _listed_by_server() if shared("server") else _listed_here()
    found = [
        code for code in every_code if word.lower() in f"{code['name']} {code['purpose']}".lower()
    ]
    if shared("json"):
        print_json(found)
        return
    rows = list(map(_row, found))
    print_table(["name", "n", "k", "d", "t", "rate", "for"], rows)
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
@click.option(
    "--full",
    is_flag=True,
    help="Show the matrices, weights and tables even where they pass a screen.",
)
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
        parts = {name: part for name, part in vars(analysis).items() if name != "code"}
        print_json(_facts(analysis.code) | parts)
        return
    print_analysis(analysis, code, full=full)


@codes.command()
@click.argument("name")
@click.option(
    "--generator",
    type=FILE_PATH,
    help="A file that holds G: digits, CSV, JSON, alist, a printout or an export.",
)
@click.option("--parity-check", type=FILE_PATH, help="A file that holds H.")
@click.option("--spec", metavar="SPEC", help="A spec, such as 'bch(31, 21).extend()'.")
@click.option(
    "--offset", metavar="BITS", help="n bits to add to every codeword, or a number in hex."
)
@click.option(
    "--replace",
    is_flag=True,
    help="If NAME has another code, make this its newest version. The last three still decode.",
)
@json_option
@server_options
def register(
    name: str,
    generator: Path | None,
    parity_check: Path | None,
    spec: str | None,
    offset: str | None,
    replace: bool,
) -> None:
    """Store a code under NAME. With no --server, it goes in the registry in your data folder."""
    if bool(spec) == bool(generator or parity_check):
        raise click.UsageError("give --generator, --parity-check or --spec.")
    parts = read_definitions(
        generator=generator,
        parity_check=parity_check,
        spec=spec,
        offset=offset and "".join(offset.split()),
    )
    with connect() as client:
        code = client.register_code(name, replace=replace, **parts)
    if shared("json"):
        print_json(_facts(code))
    else:
        click.echo(
            f"registered {code.name}: n = {code.n}, k = {code.k}, d = {show(code.d)}, "
            f"fingerprint {code.fingerprint}"
        )
        for fingerprint in code.earlier:
            click.echo(f"still decodes {fingerprint}")


@codes.command()
@click.argument("name")
@click.option("--fingerprint", metavar="HEX", help="Remove only this earlier version of it.")
@json_option
@server_options
def delete(name: str, fingerprint: str | None) -> None:
    """Remove a registered code. Files encoded with it still open."""
    with connect() as client:
        client.delete_code(name, fingerprint=fingerprint)
    if shared("json"):
        print_json(
            {"deleted": name.lower()} | ({"fingerprint": fingerprint} if fingerprint else {})
        )
    elif fingerprint:
        click.echo(f"deleted the version {fingerprint} of {name.lower()}")
    else:
        click.echo(f"deleted {name.lower()}")


@codes.command("set-owner")
@click.argument("name")
@click.argument("owner", required=False)
@click.option("--none", "has_none", is_flag=True, help="Let every admin change it.")
@json_option
@server_options
def set_owner(name: str, owner: str | None, has_none: bool) -> None:
    """Give a registered code to OWNER, which is the name of a token."""
    if bool(owner) == has_none:
        raise click.UsageError("give either OWNER or --none.")
    owner = (owner or "").lower()
    with connect() as client:
        client.set_code_owner(name, owner)
    if shared("json"):
        print_json({"name": name.lower(), "owner": owner})
    else:
        click.echo(f"{name.lower()} now belongs to {owner or 'every admin'}")


@codes.command()
@click.argument("first")
@click.argument("second")
@json_option
@server_options
def compare(first: str, second: str) -> None:
    """Say whether two codes have the same encoder, the same codewords, or the same up to a
    permutation.

    \b
    fecd codes compare hamming-7-4 'hamming(3, layout=matlab)'
    """
    found = compare_codes(find_code(first)[1], find_code(second)[1])
    if shared("json"):
        print_json(found)
        return
    click.echo(f"{found.relation.replace('_', ' ')}: {found.reason}")
    if found.permutation:
        click.echo(f".permute({found.permutation})")


def _facts(code: "Code") -> dict[str, Any]:
    return {**asdict(code), "rate": code.rate}


def _listed_by_server() -> list[dict[str, Any]]:
    with connect() as client:
        every_code = map(_facts, client.list_codes())
    return [{name: code[name] for name in code if name not in _MATRICES} for code in every_code]


def _listed_here() -> list[dict[str, Any]]:
    """The same with no server, which would take four times as long to start."""
    from fecd.hosting import RefusalError
    from fecd.server.stores import read_rows

    try:
        stored = {row.name: row for row in read_rows(local_store())}
    except RefusalError as error:
        logging.warning(f"listing the built-in codes only: {error}")
        stored = {}
    found: list[dict[str, Any]] = [
        summarize_code(name, built_in(name), built_in=True) | {"owner": "", "earlier": []}
        for name in BUILT_IN_NAMES
        if name not in stored
    ]
    for name, row in stored.items():
        try:
            summary = summarize_code(name, row.newest.parse(name), built_in=False)
        except RefusalError as damaged:
            logging.warning(str(damaged))
        else:
            earlier = [version.fingerprint for version in row.earlier]
            found.append(summary | {"owner": row.owner, "earlier": earlier})
    return [{**code, "rate": code["k"] / code["n"]} for code in found]


def _row(code: dict[str, Any]) -> list[object]:
    sizes = ["?" if code[name] is None else code[name] for name in ("n", "k", "d", "t")]
    purpose = code["purpose"] if code["built_in"] else "registered"
    if code["owner"]:
        purpose += f" by {code['owner']}"
    return [code["name"], *sizes, f"{code['rate']:.3f}", purpose]
