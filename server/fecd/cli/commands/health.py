"""`fecd health`."""

import contextlib
import json
from http.client import HTTPConnection, HTTPException

import click

from fecd.cli.display import print_json
from fecd.cli.failures import DAMAGED, UNREACHABLE, CommandError
from fecd.cli.options import all_server_options, client_arguments, json_option, shared
from fecd.cli.value_types import Seconds
from fecd.client import Client


@click.command()
@click.option(
    "--timeout",
    type=Seconds(0, min_open=True),
    default=5.0,
    metavar="SECONDS",
    help="How long to wait.",
)
@click.option(
    "--metrics",
    metavar="ADDRESS",
    help="Ask for the verdict at any fecd process's --metrics address instead.",
)
@json_option
@all_server_options
@click.pass_context
def health(context: click.Context, /, timeout: float, metrics: str | None) -> None:
    """Exit 0 if the server is serving, and 3 if it is draining or unreachable.

    With no --server this asks 127.0.0.1:50051, since a server of its own would always pass.

    A bad link does not make a server unhealthy. With --metrics, it prints the state and its reasons,
    and exits 1 if that is failing.
    """
    if metrics:
        context.exit(_print_verdict(metrics, timeout))
    arguments = {**client_arguments(), "address": shared("server") or "127.0.0.1:50051"}
    with Client(**arguments, timeout=timeout, retries=1) as client:
        serving = client.health()
    status = "SERVING" if serving else "NOT_SERVING"
    if shared("json"):
        print_json({"server": arguments["address"], "status": status})
    else:
        click.echo(status)
    context.exit(0 if serving else UNREACHABLE)


def _print_verdict(address: str, timeout: float) -> int:
    try:
        with contextlib.closing(HTTPConnection(address, timeout=timeout)) as connection:
            connection.request("GET", "/status")
            status = json.load(connection.getresponse())
        lines = [status["state"], *status["reasons"]]
    except (OSError, HTTPException) as error:
        raise CommandError(f"no answer from {address}: {error}", UNREACHABLE) from None
    except (ValueError, LookupError, TypeError):
        raise CommandError(
            f"{address} gives no verdict: is it the --metrics address of a recent fecd?",
            UNREACHABLE,
        ) from None
    if shared("json"):
        print_json(status)
    else:
        click.echo("\n".join(lines))
    return DAMAGED if status["state"] == "failing" else 0
