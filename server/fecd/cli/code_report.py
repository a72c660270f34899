"""What `fecd codes show` prints."""

import contextlib
import io
import textwrap
from collections.abc import Iterable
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
    overview: dict[str, object] = {"code": code.name or asked}
    overview |= _without_blanks({"for": code.purpose, "words are written": code.notation})
    overview |= {"n, k, d": f"{code.n}, {code.k}, {show(code.d)}", "rate": code.rate}
    polynomials = {"g(x)": analysis.generator_polynomial, "h(x)": analysis.check_polynomial}
    for name, text in _without_blanks({"spec": code.spec, **polynomials}).items():
        overview[name] = text if full or len(text) < 2 * _SCREEN_COLUMNS else "long: give --full"
    if code.symbol_bits > 1:
        overview["symbols"] = f"{code.symbol_bits} bits each; n, k, d and weights count them"
    corrects = f"errors of weight up to {code.radius or code.t}"
    burst = code.burst_length and f"up to {counted(code.burst_length, 'bit')}"
    leaders = list(map(str, analysis.coset_leader_weights or ()))
    leader_counts = f"{', '.join(leaders)} of weight 0 to {len(leaders) - 1}"
    overview |= {
        "corrects": "nothing" if code.radius == 0 else corrects,
        "decoder": code.decoder or None,
        "burst mode": "nothing" if code.burst_length == 0 else burst,
        "detects": code.d and f"errors of weight up to {code.d - 1}, when it corrects none",
        "perfect": analysis.perfect,
        "Hamming bound": f"t <= {analysis.hamming_bound}",
        "Singleton bound": f"d <= {analysis.singleton_bound}",
        "coset leaders": analysis.coset_leader_weights and leader_counts,
        "soft decoding": analysis.soft_method,
    }
    print_table(None, overview.items())
    click.echo(f"fingerprint  {code.fingerprint}")
    for fingerprint in code.earlier:
        click.echo(f"earlier      {fingerprint}")
    if code.owner:
        click.echo(f"owner        {code.owner}")
    print_table(
        ["bit error rate", "undetected", "block error (bounded)", "block error (complete)"],
        [list(vars(chances).values()) for chances in analysis.error_probabilities],
        "Chances for one block on a binary symmetric channel",
    )


def _without_blanks(texts: dict[str, str | None]) -> dict[str, str]:
    return {name: text for name, text in texts.items() if text}


def _print_section(title: str, lines: Iterable[str]) -> None:
    click.echo("\n".join(["", title, *lines]))


def _print_matrices(analysis: "Analysis") -> None:
    code = analysis.code
    if not code.generator:
        return
    _print_section("Generator matrix G", code.generator)
    _print_section("Parity-check matrix H", code.parity_check)
    if analysis.systematic_generator != code.generator:
        title = f"Systematic form, on positions {analysis.information_positions}"
        _print_section(title, analysis.systematic_generator)
    if analysis.information_positions != list(range(code.k)):
        matrix = LinearCode.from_matrices(code.generator)
        title = f"Standard form [I|P], after .permute({matrix.standard_order()})"
        _print_section(title, matrix.standard_form().generator)
    if "1" in code.offset:
        _print_section("Offset", [code.offset])


def _print_weights(analysis: "Analysis") -> None:
    weights = enumerate(analysis.weight_distribution or [])
    listed = ", ".join(f"A{weight}={count}" for weight, count in weights if count)
    lines = textwrap.wrap(listed or "unknown", _SCREEN_COLUMNS, break_long_words=False)
    _print_section("Weight distribution", lines)


def _print_codewords(analysis: "Analysis") -> None:
    if analysis.codewords:
        k = analysis.code.k
        rows = [(f"{message:0{k}b}", word) for message, word in enumerate(analysis.codewords)]
        print_table(["message", "codeword"], rows, "Codewords")
    if analysis.cosets and analysis.cosets[0].words:
        _print_section("Standard array", (" ".join(coset.words) for coset in analysis.cosets))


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
