from typing import Any

import click

from fecd.cli.listening import address_option, code_arguments, listen_option, metrics_option, run_until_stopped
from fecd.cli.options import MODELS_HELP, interleave_option, one_of, seed_option, server_options
from fecd.net import DIRECTIONS, Proxy


@click.command(epilog=MODELS_HELP)
@click.argument("model")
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
    "--frame-size", type=click.IntRange(1, 1 << 16), default=1024, metavar="BYTES", help="The most TCP data in a frame."
)
@seed_option
@metrics_option
@server_options
def proxy(model: str, code: str | None, **options: Any) -> None:
    """Put a service behind a channel MODEL, until SIGTERM or Ctrl-C.

    With --code, a frame beyond repair is dropped (UDP) or resets its connection (TCP). The coding is done
    here; a server is asked only what the code is.

    \b
    fecd proxy 'bsc(1e-4) + delay(20)' --listen 127.0.0.1:8001 --upstream 127.0.0.1:8000
    """
    if not code and options["interleave"] > 1:
        raise click.UsageError("--interleave needs --code.")
    listener = Proxy(model, **options, **code_arguments(code))
    run_until_stopped(listener, "proxying", upstream=options["upstream"], seed=listener.seed)
