"""Options that several commands share. `--json` and the server's may stand before or after the command."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

DEFAULT_CODE = "golay-24-12"
MODELS_HELP = """\b
Models, which chain with +:
  bsc(p)  bec(p)  exact(w, n)  burst(length, p, density=1)
  gilbert_elliott(p_bad, p_good, error_good=0, error_bad=0.5)
  awgn(ebn0=DB, rate=R)  awgn(esn0=DB)  rayleigh(ebn0=DB, rate=R)  rayleigh(esn0=DB)
  loss(p, burst=LENGTH)  duplicate(p)  reorder(p)  delay(ms, jitter_ms=0)  rate_limit(bits_per_second)
"""
SERVER_OPTIONS = {
    "server": ("ADDRESS", "HOST:PORT, or several with commas. Without it, a server runs inside this command."),
    "token": ("TOKEN", "The bearer token. Prefer the variable, which other users cannot see."),
    "tls": (None, "Use TLS, trusting the system's roots."),
    "tls_ca": ("FILE", "Use TLS, trusting this CA."),
    "client_cert": ("FILE", "The certificate for mutual TLS."),
    "client_key": ("FILE", "Its private key."),
}


class FiniteRange(click.FloatRange):
    """Click's own lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not a finite number.", param, ctx)


def _remember(context: click.Context, option: click.Parameter, value: Any) -> None:
    key = f"fecd.{option.name}"
    if (
        key not in context.meta
        or context.get_parameter_source(str(option.name)) is click.core.ParameterSource.COMMANDLINE
    ):
        context.meta[key] = value


def shared(name: str) -> Any:
    """The value of `--json` or of a server option."""
    return click.get_current_context().meta.get(f"fecd.{name}")


def client_arguments() -> dict[str, Any]:
    given = {name: shared(name) for name in SERVER_OPTIONS}
    return {"address": given.pop("server"), **given}


def server_options(command: F) -> F:
    for name, (metavar, text) in reversed(SERVER_OPTIONS.items()):
        command = click.option(
            f"--{name.replace('_', '-')}",
            metavar=metavar,
            is_flag=metavar is None,
            envvar=f"FECD_{name.upper()}",
            show_envvar=True,
            expose_value=False,
            callback=_remember,
            help=text,
        )(command)
    return command


def file_options(command: F) -> F:
    command = click.option("-f", "--force", is_flag=True, help="Replace the output file if it exists.")(command)
    command = click.option(
        "-o", "--output", metavar="FILE", default="-", show_default=False, help="Write here, not to standard output."
    )(command)
    return click.argument("file", default="-")(command)


json_option = click.option(
    "--json", is_flag=True, expose_value=False, callback=_remember, help="Give the results as JSON."
)
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**64 - 1), metavar="N", help="Repeat a run. Without it, one is chosen and shown."
)
interleave_option = click.option(
    "--interleave", type=click.IntRange(1), default=1, metavar="D", help="Spread each D codewords symbol by symbol."
)
mode_option = click.option(
    "--mode",
    type=click.Choice(["bounded", "complete", "detect", "burst"]),
    default="bounded",
    help="How far to correct.",
)
radius_option = click.option(
    "--radius", type=click.IntRange(0), metavar="N", help="Correct no more than N errors in a block."
)
FILE_PATH = click.Path(dir_okay=False, path_type=Path)
