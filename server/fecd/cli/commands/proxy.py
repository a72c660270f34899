"""`fecd proxy`."""

from typing import Any

import click

from fecd.cli.listening import (
    address_option,
    code_arguments,
    listen_option,
    metrics_option,
    run_until_stopped,
)
from fecd.cli.options import (
    FILE_PATH,
    MODELS_HELP,
    F,
    interleave_option,
    one_of,
    refuse_empty_variable,
    seed_option,
    server_options,
)
from fecd.net import DIRECTIONS, Proxy

_GUARDS = {
    "tokens": "The control's bearer tokens, as admin:TOKEN,use:TOKEN. Prefer the variable.",
    "token_file": "The same, one a line.",
    "tls_cert": "The control's PEM certificate chain. Turns TLS on.",
    "tls_key": "The certificate's PEM private key.",
    "tls_client_ca": "Admit only clients with a certificate from this CA.",
}


def _guard_options(command: F) -> F:
    for name, text in reversed(_GUARDS.items()):
        metavar = "LIST" if name == "tokens" else "FILE"
        variable = f"FECD_{name.upper()}"
        flag = f"--{name.replace('_', '-')}"
        command = click.option(flag, metavar=metavar, envvar=variable, show_envvar=True, help=text)(
            command
        )
    return command


@click.command(epilog=MODELS_HELP)
@click.argument("model", required=False)
@address_option("--upstream", "Where all traffic goes.")
@listen_option
@click.option("--udp", is_flag=True, help="Carry UDP, not TCP.")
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
    type=click.IntRange(1, 1 << 16),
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
@click.option("--control", metavar="ADDRESS", help="Serve gRPC here, for fecd set-model.")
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
    """
    if not code and options["interleave"] > 1:
        raise click.UsageError("--interleave needs --code.")
    if model is None and not (options["schedule"] or options["control"]):
        raise click.UsageError("give a MODEL, or --schedule or --control.")
    for name in _GUARDS:
        if options["control"]:
            refuse_empty_variable(name, options[name])
        elif (
            click.get_current_context().get_parameter_source(name)
            is click.core.ParameterSource.ENVIRONMENT
        ):
            options[name] = None  # it was meant for a server
    listener = Proxy("bsc(0)" if model is None else model, **options, **code_arguments(code))
    run_until_stopped(listener, "proxying", upstream=options["upstream"], seed=listener.seed)
