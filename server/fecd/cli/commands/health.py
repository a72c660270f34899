"""`fecd health`."""

import click

from fecd.cli.display import print_json
from fecd.cli.failures import UNREACHABLE
from fecd.cli.options import FiniteRange, all_server_options, client_arguments, json_option, shared
from fecd.client import Client


@click.command()
@click.option(
    "--timeout",
    type=FiniteRange(0, min_open=True),
    default=5.0,
    metavar="SECONDS",
    help="How long to wait.",
)
@json_option
@all_server_options
@click.pass_context
def health(context: click.Context, /, timeout: float) -> None:
    """Exit 0 if the server is serving, and 3 if it is draining or unreachable.

    With no --server this asks 127.0.0.1:50051, since a server of its own would always pass.
    """
    arguments = {**client_arguments(), "address": shared("server") or "127.0.0.1:50051"}
    with Client(**arguments, timeout=timeout, retries=1) as client:
        serving = client.health()
    status = "SERVING" if serving else "NOT_SERVING"
    if shared("json"):
        print_json({"server": arguments["address"], "status": status})
    else:
        click.echo(status)
    context.exit(0 if serving else UNREACHABLE)
