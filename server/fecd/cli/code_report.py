"""What `fecd codes show` prints."""

import contextlib
import io
import textwrap
from typing import TYPE_CHECKING

import click

from fecd.cli.display import counted, print_table, show
from fecd.coding import LinearCode

if TYPE_CHECKING:
    from fecd.client import Analysis

_SCREEN_LINES = 60
_SCREEN_COLUMNS = 80
_OVERVIEW_LINES = 26


def print_analysis(analysis: "Analysis", asked: str, *, full: bool) -> None:
    """The overview, then each further part that still fits a screen."""
    _print_overview(analysis, asked, full)
    parts = {
        "matrices": _print_matrices,
        "weights": _print_weights,
        "syndromes": _print_cosets,
        "codewords": _print_codewords,
    }
    room = _SCREEN_LINES - _OVERVIEW_LINES
    left_out = []
    for name, part in parts.items():
        with contextlib.redirect_stdout(io.StringIO()) as page:
            part(analysis)
        lines = page.getvalue().splitlines()
        if full or (len(lines) <= room and all(len(line) <= _SCREEN_COLUMNS for line in lines)):
            click.echo(page.getvalue(), nl=False)
            room -= len(lines)
        else:
            left_out.append(name)
    if left_out:
        click.echo(f"\nGive --full for the rest: {', '.join(left_out)}.")


def _print_overview(analysis: "Analysis", asked: str, full: bool) -> None:
    code = analysis.code
    leaders = analysis.coset_leader_weights
    overview = {
        "code": code.name or asked,
        **{
            name: text
            for name, text in (("for", code.purpose), ("words are written", code.notation))
            if text
        },
        "n, k, d": f"{code.n}, {code.k}, {show(code.d)}",
        "rate": code.rate,
        **{
            name: text if full or len(text) < 2 * _SCREEN_COLUMNS else "long: give --full"
            for name, text in (
                ("spec", code.spec),
                ("g(x)", analysis.generator_polynomial),
                ("h(x)", analysis.check_polynomial),
            )
            if text
        },
        **(
            {"symbols": f"{code.symbol_bits} bits each; n, k, d and weights count them"}
            if code.symbol_bits > 1
            else {}
        ),
        "corrects": "nothing"
        if code.radius == 0
        else f"errors of weight up to {code.radius or code.t}",
        "decoder": code.decoder or None,
        "burst mode": "nothing"
        if code.burst_length == 0
        else code.burst_length and f"up to {counted(code.burst_length, 'bit')}",
        "detects": code.d and f"errors of weight up to {code.d - 1}, when it corrects none",
        "perfect": analysis.perfect,
        "Hamming bound": f"t <= {analysis.hamming_bound}",
        "Singleton bound": f"d <= {analysis.singleton_bound}",
        "coset leaders": leaders
        and ", ".join(map(str, leaders)) + f" of weight 0 to {len(leaders) - 1}",
        "soft decoding": analysis.soft_method,
    }
    print_table(None, overview.items())
    click.echo(f"fingerprint  {code.fingerprint}")
    print_table(
        ["bit error rate", "undetected", "block error (bounded)", "block error (complete)"],
        [list(vars(chances).values()) for chances in analysis.error_probabilities],
        "Chances for one block on a binary symmetric channel",
    )


def _print_matrices(analysis: "Analysis") -> None:
    code = analysis.code
    if code.spec:
        return
    matrices = {"Generator matrix G": code.generator, "Parity-check matrix H": code.parity_check}
    if analysis.systematic_generator != code.generator:
        matrices[f"Systematic form, on positions {analysis.information_positions}"] = (
            analysis.systematic_generator
        )
    if analysis.information_positions != list(range(code.k)):
        matrix = LinearCode.from_matrices(code.generator)
        matrices[f"Standard form [I|P], after .permute({matrix.standard_order()})"] = [
            *matrix.standard_form().generator
        ]
    if "1" in code.offset:
        matrices["Offset"] = [code.offset]
    for title, rows in matrices.items():
        click.echo("\n".join(["", title, *rows]))


def _print_weights(analysis: "Analysis") -> None:
    weights = analysis.weight_distribution or []
    listed = (
        ", ".join(f"A{weight}={count}" for weight, count in enumerate(weights) if count)
        or "unknown"
    )
    click.echo(
        "\n".join(
            [
                "",
                "Weight distribution",
                *textwrap.wrap(listed, _SCREEN_COLUMNS, break_long_words=False),
            ]
        )
    )


def _print_codewords(analysis: "Analysis") -> None:
    if analysis.codewords:
        listed = [
            (f"{message:0{analysis.code.k}b}", word)
            for message, word in enumerate(analysis.codewords)
        ]
        print_table(["message", "codeword"], listed, "Codewords")
    if analysis.cosets and analysis.cosets[0].words:
        click.echo(
            "\n".join(["", "Standard array", *(" ".join(coset.words) for coset in analysis.cosets)])
        )


def _print_cosets(analysis: "Analysis") -> None:
    cosets = analysis.cosets
    if cosets:
        rows = [
            (coset.syndrome, f"{coset.leader} *" if coset.tied else coset.leader)
            for coset in cosets
        ]
        print_table(["syndrome", "coset leader"], rows, "Syndrome table")
    if any(coset.tied for coset in cosets):
        click.echo("* tied with another pattern of the same weight")
