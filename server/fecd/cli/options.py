"""Options that several commands share.

`--json` and the server's may stand before or after the command.
"""

import os
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any

import click

from fecd.cli.failures import CommandError
from fecd.cli.spellings import AliasedOption, F
from fecd.cli.value_types import Seed, one_of

DEFAULT_CODE = "golay-24-12"
MODELS_HELP = """\b
Models, which chain with +:
  bsc(p)  bec(p)  exact(w, n)  burst(length, p, density=1)
  gilbert_elliott(p_bad, p_good, error_good=0, error_bad=0.5)
  awgn(esn0=DB, modulation=bpsk|qpsk|psk8|qam16|qam64|fsk)
  awgn(ebn0=DB, rate=R)  rayleigh(..., doppler=D)  rician(..., k=K, doppler=D)
  slip(p)  chatter(p, bytes=16)
  loss(p, burst=LENGTH)  duplicate(p)  reorder(p)
  delay(ms, jitter_ms=0, distribution=uniform|normal|pareto, reorder=false)
  rate_limit(bits_per_second, shared=false, limit=FRAMES)
Only in a proxy, each with share=P for some of the connections:
  down()  stall()  blackhole()  reset(after_ms=MS, after_bytes=N)
  cut(after_bytes)  slice(bytes, gap_ms=1)  slow_close(ms)
"""
SERVER_OPTIONS = {
    "server": ("ADDRESS", "The server to use: HOST:PORT, or several with commas."),
    "token": ("TOKEN", "The bearer token. Prefer the variable, which other users cannot see."),
    "header": ("NAME=VALUE", "A header to send with every call. May be repeated."),
    "tls": (None, "Use TLS, trusting the system's roots."),
    "tls_ca": ("FILE", "Use TLS, trusting this CA."),
    "client_cert": ("FILE", "The certificate for mutual TLS."),
    "client_key": ("FILE", "Its private key."),
}
_SECURITY_OPTIONS = [name for name in SERVER_OPTIONS if name != "server"]


def packing_options(command: F) -> F:
    """Adds --bit-order and --align."""
    command = click.option(
        "--align",
        is_flag=True,
        help="Each bare codeword starts on a byte, and its padding follows it.",
    )(command)
    return click.option(
        "--bit-order",
        type=one_of(["msb", "lsb"]),
        help="Whether bit 0 is the highest of its byte or number, as by default, or the lowest.",
    )(command)


def layout_options(command: F) -> F:
    """Adds --deal and --tail."""
    command = click.option(
        "--tail",
        type=one_of(["pad", "shorten"]),
        default="pad",
        help="With --raw: whether a last block that is not full is padded, or sent short.",
    )(command)
    return click.option(
        "--deal",
        is_flag=True,
        help="With --raw: deal the data's symbols to the interleaved words in turn, "
        "so that it stays in order.",
    )(command)


def trace_options(command: F) -> F:
    """Adds --trace and --trace-host."""
    command = click.option(
        "--trace-host", metavar="HOST", help="The link to replay, if the record has several."
    )(command)
    return click.option(
        "--trace",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Replay the losses and delays of this record, in any form that fecd fit reads.",
    )(command)


def raw_packing(raw: bool, bit_order: str | None, align: bool) -> dict[str, Any]:
    """Those two options as a codec takes them. They are refused without --raw."""
    if not raw and (align or bit_order == "lsb"):
        raise click.UsageError("--bit-order and --align are for --raw; a stream has one layout.")
    return {"bit_order": bit_order or "msb", "align": align} if raw else {}


def check_layout(raw: bool, deal: bool, tail: str) -> None:
    """Raises UsageError for --deal or a short tail without --raw."""
    if not raw and (deal or tail != "pad"):
        raise click.UsageError("--deal and --tail are for --raw; a stream has one layout.")


def is_given(name: str) -> bool:
    """Whether the command line itself has this parameter, and not a default or a variable."""
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE


def refuse_given(names: Container[str], cause: str) -> None:
    """Raises UsageError, with the flag and then `cause`, if any of these parameters was given."""
    for parameter in click.get_current_context().command.params:
        if parameter.name in names and is_given(str(parameter.name)):
            raise click.UsageError(f"{parameter.opts[0]} {cause}.")


def _remember(context: click.Context, option: click.Parameter, value: Any) -> None:
    key = f"fecd.{option.name}"
    if key not in context.meta or is_given(str(option.name)):
        context.meta[key] = value


def shared(name: str) -> Any:
    """The value of `--json` or of a server option."""
    return click.get_current_context().meta.get(f"fecd.{name}")


def client_arguments() -> dict[str, Any]:
    """The server options as a client takes them."""
    if shared("store") is not None and shared("server"):
        raise click.UsageError("give --server or --store: a server has its own registry.")
    given = {name: shared(name) for name in SERVER_OPTIONS}
    for name in ("tls_ca", "client_cert", "client_key"):
        refuse_empty_variable(name, given[name])
        _refuse_pem_text(name, given[name])
    headers = [text.partition("=") for text in given.pop("header") or ()]
    if not all(equals for _, equals, _ in headers):
        raise click.UsageError("--header takes NAME=VALUE.")
    if headers:
        given["metadata"] = [(name.strip(), value.strip()) for name, _, value in headers]
    return {"address": given.pop("server"), "link": shared("link"), **given}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _variable(name: str) -> str:
    return f"FECD_{name.upper()}"


def _refuse_pem_text(name: str, path: str | None) -> None:
    """The client refuses it too, but could not name the flag."""
    if path and "-----BEGIN " in path:
        raise CommandError(
            f"{_flag(name)} (or {_variable(name)}) takes a file's path, "
            "but was given the PEM text itself"
        )


def refuse_empty_variable(name: str, value: object) -> None:
    """Click takes an empty variable for an unset one, which would turn its protection off."""
    variable = _variable(name)
    if value is None and variable in os.environ:
        raise CommandError(f"{variable} is set but empty: give it a value, or unset it")


def server_options(command: F) -> F:
    """Adds --server, and the options for a store, a token and TLS, which only `fecd --help` shows."""
    command = _store_option(hidden=True)(command)
    for name in _SECURITY_OPTIONS:
        command = _server_option(name, hidden=True)(command)
    more_help = (
        " Without it, this command does the work. For --store, tokens and TLS, see fecd --help."
    )
    return _server_option("server", more_help=more_help)(command)


def _store_option(*, hidden: bool) -> Callable[[F], F]:
    return click.option(
        "--store",
        metavar="PATH_OR_URL",
        expose_value=False,
        callback=_remember,
        hidden=hidden,
        help="With no server: the registry of codes. By default FECD_STORE, or your data folder.",
    )


store_option = _store_option(hidden=False)


def all_server_options(command: F) -> F:
    """Adds --server, and the options for its token and TLS, and shows them all."""
    return _server_option("server")(security_options(command))


def security_options(command: F) -> F:
    """Adds the options for a token and TLS."""
    for name in reversed(_SECURITY_OPTIONS):
        command = _server_option(name)(command)
    return command


def _server_option(name: str, *, hidden: bool = False, more_help: str = "") -> Callable[[F], F]:
    metavar, text = SERVER_OPTIONS[name]
    text += more_help
    return click.option(
        _flag(name),
        metavar=metavar,
        is_flag=None if metavar else True,  # False would make its value optional
        multiple=name == "header",
        envvar=_variable(name),
        show_envvar=True,
        expose_value=False,
        callback=_remember,
        help=text,
        hidden=hidden,
    )


def file_options(command: F) -> F:
    """Adds the input file, --output and --force."""
    return click.argument("file", default="-")(output_options(command))


def output_options(command: F) -> F:
    """Adds --output and --force."""
    command = click.option(
        "-f", "--force", is_flag=True, help="Replace the output file if it exists."
    )(command)
    return click.option(
        "-o",
        "--output",
        metavar="FILE",
        default="-",
        show_default=False,
        help="Write here, not to standard output.",
    )(command)


link_option = click.option(
    "--link",
    metavar="NAME",
    expose_value=False,
    callback=_remember,
    help="With --server: also count the decoding under this link's name.",
)
json_option = click.option(
    "--json", is_flag=True, expose_value=False, callback=_remember, help="Give the results as JSON."
)
seed_option = click.option(
    "--seed",
    type=Seed(),
    metavar="N",
    help="Repeat a run. Without it, one is chosen and shown.",
)
codes_option = click.option(
    "--code",
    "codes",
    multiple=True,
    default=[DEFAULT_CODE],
    metavar="CODE",
    help="May be repeated.",
)
interleave_option = click.option(
    "--interleave",
    type=click.IntRange(1),
    default=1,
    metavar="D",
    help="Spread each D codewords symbol by symbol.",
)
mode_option = click.option(
    "--mode",
    "--decoder",
    "mode",
    cls=AliasedOption,
    type=one_of(["bounded", "complete", "detect", "burst"]),
    default="bounded",
    help="How far to correct.",
)
radius_option = click.option(
    "--radius",
    type=click.IntRange(0),
    metavar="N",
    help="Correct no more than N errors in a block.",
)
FILE_PATH = click.Path(dir_okay=False, path_type=Path)
