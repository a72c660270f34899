"""`fecd proxy`."""

from typing import Any

import click

from fecd.cli.listening import (
    address_option,
    code_arguments,
    listen_option,
    metrics_option,
    naming_serial_flags,
    radio_options,
    run_until_stopped,
)
from fecd.cli.options import (
    FILE_PATH,
    MODELS_HELP,
    SERVER_OPTIONS,
    interleave_option,
    is_given,
    refuse_empty_variable,
    refuse_given,
    seed_option,
    server_options,
    trace_options,
)
from fecd.cli.spellings import F, model_argument
from fecd.cli.value_types import Count, Size, one_of
from fecd.hosting import configure_logging
from fecd.net import DIRECTIONS, Proxy, ProxyApi

_USUAL_API = "127.0.0.1:8474"
_FOR_THE_API = ("api", "config", "http_hosts")
_GUARDS = {
    "tokens": "Bearer tokens for --control or --api, as admin:TOKEN,use:TOKEN. Prefer the variable.",
    "token_file": "The same, one a line.",
    "tls_cert": "The PEM certificate chain of --control or --api. Turns TLS on.",
    "tls_key": "The certificate's PEM private key.",
    "tls_client_ca": "Admit only clients with a certificate from this CA.",
}


def _guard_options(command: F) -> F:
    for name, text in reversed(_GUARDS.items()):
        metavar = "LIST" if name == "tokens" else "FILE"
        variable = f"FECD_{name.upper()}"
        flag = f"--{name.replace('_', '-')}"
        option = click.option(flag, metavar=metavar, envvar=variable, show_envvar=True, help=text)
        command = option(command)
    return command


@click.command(epilog=MODELS_HELP)
@model_argument()
@address_option("--upstream", "Where all traffic goes.", required=False)
@listen_option
@click.option("--udp", is_flag=True, help="Carry UDP, not TCP.")
@click.option(
    "--serial",
    nargs=2,
    metavar="PATH_A PATH_B",
    help="Make two virtual serial ports, with the model between them. Upstream is from A to B.",
)
@click.option(
    "--baud", type=Count(), default=9600, metavar="RATE", help="With --serial: the line's speed."
)
@radio_options(usual_buffer=512)
@click.option("--echo", is_flag=True, help="With --serial: each port also gets back what it sends.")
@click.option(
    "--direction",
    type=one_of(DIRECTIONS),
    default="both",
    help="The traffic to damage: upstream is towards the service, and downstream back from it.",
)
@click.option("--code", metavar="CODE", help="Encode before the channel, and decode after it.")
@interleave_option
@click.option(
    "--frame-size",
    type=Size(1, 1 << 16),
    default=1024,
    metavar="BYTES",
    help="The most TCP data in a frame.",
)
@click.option(
    "--schedule",
    type=FILE_PATH,
    help="Play a timeline with lines such as `3s down()`. MODEL follows it.",
)
@click.option("--loop", is_flag=True, help="Repeat the schedule for good.")
@click.option(
    "--from-first-connection",
    is_flag=True,
    help="Start the schedule's clock at the first connection.",
)
@click.option("--control", metavar="ADDRESS", help="Serve gRPC here, for fecd set-model.")
@trace_options
@address_option(
    "--api",
    "Serve Toxiproxy's HTTP API here, for many proxies. Try 127.0.0.1:8474.",
    required=False,
)
@click.option("--config", type=FILE_PATH, help="With --api: Toxiproxy's JSON file of proxies.")
@click.option(
    "--http-hosts",
    default="",
    show_default=False,
    metavar="NAMES",
    help="With --api: other names for it, with commas.",
)
@_guard_options
@seed_option
@metrics_option
@server_options
def proxy(model: str | None, code: str | None, **options: Any) -> None:
    """Put a service behind a channel MODEL, until SIGTERM or Ctrl-C.

    With --code, a frame beyond repair is dropped (UDP) or resets its connection (TCP). The coding
    is done here; a server is asked only what the code is.

    \b
    fecd proxy 'bsc(1e-4)' --listen 127.0.0.1:8001 --upstream 127.0.0.1:8000
    fecd proxy 'bsc(1e-3) + slip(1e-4)' --serial /tmp/device /tmp/host
    fecd proxy --api 127.0.0.1:8474
    """
    if options["config"] and not options["api"]:
        options["api"] = _USUAL_API
    _check_guards(options)
    if options["api"]:
        _run_api(options)
    else:
        _run_one(model, code, options)


def _check_guards(options: dict[str, Any]) -> None:
    for name in _GUARDS:
        if options["control"] or options["api"]:
            refuse_empty_variable(name, options[name])
        elif not is_given(name):
            options[name] = None  # a variable that was meant for a server


def _run_api(options: dict[str, Any]) -> None:
    shared_options = (*_FOR_THE_API, *_GUARDS, "seed", "metrics")
    for_one = {*click.get_current_context().params, *SERVER_OPTIONS, "store"} - {*shared_options}
    refuse_given(for_one, "is for a single proxy, and does not go with --api")
    listener = ProxyApi(**{name: options[name] for name in shared_options})
    run_until_stopped(listener, "serving the API", seed=listener.seed)


def _run_one(model: str | None, code: str | None, options: dict[str, Any]) -> None:
    for_the_api = [options.pop(name) for name in _FOR_THE_API]
    if any(for_the_api):
        raise click.UsageError("--http-hosts needs --api.")
    if options["upstream"] is None and not options["serial"]:
        raise click.UsageError("Missing option '--upstream', or give --api or --serial.")
    if options["serial"]:
        refuse_given(["listen", "frame_size"], "does not go with --serial")
    else:
        refuse_given(["baud", "air_rate", "air_buffer", "echo"], "needs --serial")
    if not code and options["interleave"] > 1:
        raise click.UsageError("--interleave needs --code.")
    if model is None and not (options["schedule"] or options["control"] or options["trace"]):
        raise click.UsageError("give a MODEL, or --schedule, --trace or --control.")

    configure_logging()  # reading a trace may already warn
    with naming_serial_flags():
        listener = Proxy("bsc(0)" if model is None else model, **options, **code_arguments(code))
    far = "baud" if options["serial"] else "upstream"
    run_until_stopped(listener, "proxying", **{far: options[far]}, seed=listener.seed)
